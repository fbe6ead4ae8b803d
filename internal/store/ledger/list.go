package ledger

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"
	"strings"
	"sync/atomic"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// List is a list of ids that any number of lines draw from. It is safe for concurrent use.
//
// A blank tag has no identity, so a line first takes it under a random marker, then calls Bind, then
// gives the tag the id, and last calls Finish. Wherever that is cut short, the tag shows either the
// marker or the id when it comes back, and both lead to the same row.
//
// What is drawn is recorded for the domain, not the list, so lists may overlap or be edited between runs.
type List struct {
	ledger    *Ledger
	key       []byte
	positions map[string]int // by id
	cursor    atomic.Int64   // no row before this one was free when last seen

	awaited atomic.Pointer[[]Draw] // the Bound ids when Left last found none free
}

// rowsPerInsert balances round trips against the SQLite driver's cost of binding many arguments.
const rowsPerInsert = 100

// Load puts a list of distinct ids in the ledger, unless the same ids in the same order are there
// already. Loading uses up no id.
func (l *Ledger) Load(ctx context.Context, ids []tagid.ID) (*List, error) {
	list := &List{ledger: l, positions: make(map[string]int, len(ids))}
	digest := sha256.New()
	fmt.Fprintf(digest, "%x", l.domain)
	for i, id := range ids {
		list.positions[string(id)] = i
		if len(list.positions) <= i || len(id) == 0 || len(id) > tagid.MaxLen {
			return nil, fault.New(fault.Input, "id %q is not valid, or is in the list twice", id).Hint("correct the list")
		}
		fmt.Fprintf(digest, " %x", []byte(id))
	}
	list.key = digest.Sum(nil)[:16]
	err := l.change(ctx, bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		isNew, err := changed(tx.ExecContext(ctx,
			`INSERT INTO rfidctl_lists (list, domain) VALUES ($1, $2) ON CONFLICT DO NOTHING`, list.key, l.domain))
		if isNew {
			err = list.insertRows(ctx, tx, ids)
		}
		return err
	})
	if err == nil {
		err = l.run(ctx, bulkTimeout, func(ctx context.Context) error {
			_, err := list.rewind(ctx)
			return err
		})
	}
	if err != nil {
		return nil, err
	}
	return list, nil
}

func (s *List) insertRows(ctx context.Context, tx *sql.Tx, ids []tagid.ID) error {
	var insert *sql.Stmt // closed with the transaction
	for start := 0; start < len(ids); start += rowsPerInsert {
		chunk := ids[start:min(len(ids), start+rowsPerInsert)]
		if start == 0 || len(chunk) < rowsPerInsert {
			values := make([]string, len(chunk))
			for i := range chunk {
				values[i] = fmt.Sprintf("($1, $2 + %d, $%d)", i, i+3)
			}
			var err error
			if insert, err = tx.PrepareContext(ctx, `INSERT INTO rfidctl_rows (list, pos, id) VALUES `+strings.Join(values, ", ")); err != nil {
				return err
			}
		}
		args := append(make([]any, 0, 2+len(chunk)), s.key, start)
		for _, id := range chunk {
			args = append(args, []byte(id))
		}
		if _, err := insert.ExecContext(ctx, args...); err != nil {
			return err
		}
	}
	return nil
}

// Summary counts a list's ids by their DrawState.
type Summary struct {
	Free, Bound, Done, Used int
	Unfinished              []Draw // the Bound ones, in the list's order
}

// selectSummary gives the DrawState of each row. The subquery keeps both planners to
// one index search a row.
const selectSummary = `SELECT id,
		coalesce((SELECT ` + drawState + ` FROM rfidctl_tags t WHERE t.domain = $1 AND t.id = r.id), 'free')
	FROM rfidctl_rows r WHERE list = $2 ORDER BY pos`

// Summary reads the whole list, so it is for the start and the end of a run rather than for each tag.
func (s *List) Summary(ctx context.Context) (sum Summary, err error) {
	counts := map[DrawState]int{}
	var bound []tagid.ID
	scan := func(rows *sql.Rows) error {
		var id []byte
		var state DrawState
		err := rows.Scan(&id, &state)
		if counts[state]++; state == Bound {
			bound = append(bound, id)
		}
		return err
	}
	err = s.ledger.run(ctx, bulkTimeout, func(ctx context.Context) error {
		return eachRow(ctx, s.ledger.db, scan, selectSummary, s.ledger.domain, s.key)
	})
	if err != nil {
		return Summary{}, err
	}
	for _, id := range bound {
		draw, _, err := s.Lookup(ctx, id)
		if err != nil {
			return Summary{}, err
		}
		// Another line may have finished it meanwhile.
		counts[Bound]--
		if counts[draw.State]++; draw.State == Bound {
			sum.Unfinished = append(sum.Unfinished, draw)
		}
	}
	sum.Free, sum.Bound, sum.Done, sum.Used = counts[Free], counts[Bound], counts[Done], counts[Used]
	return sum, nil
}

// Left reports whether any id is Free or Bound. It is cheap enough to ask before every tag: the whole
// list is read only once the free ids have run out, and again when the bound ones have too.
func (s *List) Left(ctx context.Context) (left bool, err error) {
	l := s.ledger
	err = l.run(ctx, l.timeout, func(ctx context.Context) error {
		var position int64
		err := l.db.QueryRowContext(ctx, selectFreeRow, l.domain, s.key, s.cursor.Load()).Scan(&position, new([]byte))
		if left = err == nil; errors.Is(err, sql.ErrNoRows) {
			position, err = int64(len(s.positions)), nil
		}
		s.cursor.Store(position)
		return err
	})
	if left || err != nil {
		return left, err
	}
	if awaited := s.awaited.Load(); awaited != nil {
		for _, was := range *awaited {
			if draw, _, err := s.Lookup(ctx, was.ID); err != nil || draw.State == Bound {
				return err == nil, err
			}
		}
	}
	sum, err := s.Summary(ctx)
	s.awaited.Store(&sum.Unfinished)
	return sum.Free+sum.Bound > 0, err
}
