package ledger

import (
	"context"
	"crypto/sha256"
	"database/sql"
	"fmt"
	"slices"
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
		_, twice := list.positions[string(id)]
		if twice || len(id) == 0 || len(id) > tagid.MaxLen {
			return nil, fault.New(fault.Input, "id %q is not valid, or is in the list twice", id).Hint("correct the list")
		}
		list.positions[string(id)] = i
		fmt.Fprintf(digest, " %x", []byte(id))
	}
	list.key = digest.Sum(nil)[:16]

	if err := l.change(ctx, bulkTimeout, func(ctx context.Context, tx *sql.Tx) error { return list.insert(ctx, tx, ids) }); err != nil {
		return nil, err
	}
	err := l.run(ctx, bulkTimeout, func(ctx context.Context) error {
		_, err := list.seekFree(ctx, 0)
		return err
	})
	if err != nil {
		return nil, err
	}
	return list, nil
}

// insert stores the list, unless it is there.
func (s *List) insert(ctx context.Context, tx *sql.Tx, ids []tagid.ID) error {
	const insertList = `INSERT INTO rfidctl_lists (list, domain) VALUES ($1, $2) ON CONFLICT DO NOTHING`
	isNew, err := changesRows(ctx, tx, insertList, s.key, s.ledger.domain)
	if err != nil || !isNew {
		return err
	}
	position := 0
	for chunk := range slices.Chunk(ids, rowsPerInsert) {
		values := make([]string, len(chunk))
		args := []any{s.key, position}
		for i, id := range chunk {
			values[i] = fmt.Sprintf("($1, $2 + %d, $%d)", i, i+3)
			args = append(args, []byte(id))
		}
		statement := `INSERT INTO rfidctl_rows (list, pos, id) VALUES ` + strings.Join(values, ", ")
		if _, err := tx.ExecContext(ctx, statement, args...); err != nil {
			return err
		}
		position += len(chunk)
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
		if err := rows.Scan(&id, &state); err != nil {
			return err
		}
		counts[state]++
		if state == Bound {
			bound = append(bound, id)
		}
		return nil
	}
	err = s.ledger.read(ctx, bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		return eachRow(ctx, tx, scan, selectSummary, s.ledger.domain, s.key)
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
		counts[draw.State]++
		if draw.State == Bound {
			sum.Unfinished = append(sum.Unfinished, draw)
		}
	}
	sum.Free, sum.Bound, sum.Done, sum.Used = counts[Free], counts[Bound], counts[Done], counts[Used]
	return sum, nil
}

// Left reports whether any id is Free or Bound. It is cheap enough to ask before every tag: the whole
// list is read only once the free ids have run out, and again when the bound ones have too.
func (s *List) Left(ctx context.Context) (bool, error) {
	var anyFree bool
	err := s.ledger.run(ctx, s.ledger.timeout, func(ctx context.Context) (err error) {
		anyFree, err = s.seekFree(ctx, s.cursor.Load())
		return err
	})
	if err != nil || anyFree {
		return anyFree, err
	}
	anyBound, err := s.stillAwaited(ctx)
	if err != nil || anyBound {
		return anyBound, err
	}
	sum, err := s.Summary(ctx)
	if err != nil {
		return false, err
	}
	s.awaited.Store(&sum.Unfinished)
	return sum.Free+sum.Bound > 0, nil
}

// stillAwaited reports whether an id that was Bound when Left last read the whole list still is.
func (s *List) stillAwaited(ctx context.Context) (bool, error) {
	awaited := s.awaited.Load()
	if awaited == nil {
		return false, nil
	}
	for _, was := range *awaited {
		draw, _, err := s.Lookup(ctx, was.ID)
		if err != nil {
			return false, err
		}
		if draw.State == Bound {
			return true, nil
		}
	}
	return false, nil
}
