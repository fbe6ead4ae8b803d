package ledger

import (
	"context"
	"database/sql"
	"errors"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// DrawState is how far an id of a list has come.
type DrawState string

// An id goes from Free to Bound to Done, unless it is Used.
const (
	Free  DrawState = "free"
	Bound DrawState = "bound" // promised to one tag, which may or may not carry it yet
	Done  DrawState = "done"
	Used  DrawState = "used" // recorded outside any list, as by "tag take", so never drawn
)

// drawState computes the DrawState of a row of rfidctl_tags.
const drawState = `CASE WHEN unfinished THEN 'bound' WHEN marker IS NULL THEN 'used' ELSE 'done' END`

// Draw is one id of a list.
type Draw struct {
	Position int // index in the ids given to Load
	ID       tagid.ID
	State    DrawState
	Marker   []byte // if Bound or Done
}

// Errors to look for with errors.Is. After these the ledger is still usable.
var (
	ErrExhausted = fault.New(fault.Input, "the list has no free id left").Hint("add ids to the list, or give another")
	ErrOtherList = errors.New("is not in this list")
	ErrNotBound  = errors.New("is not waiting to be finished")
)

const (
	selectByMarker = `SELECT id, ` + drawState + ` FROM rfidctl_tags WHERE marker = $2 AND domain = $1`
	selectByID     = `SELECT marker, ` + drawState + ` FROM rfidctl_tags WHERE domain = $1 AND id = $2`
	// A scalar subquery, since a planner may turn NOT EXISTS into a join over the whole table.
	selectFreeRow = `SELECT pos, id FROM rfidctl_rows r WHERE list = $2 AND pos >= $3
		AND (SELECT 1 FROM rfidctl_tags t WHERE t.domain = $1 AND t.id = r.id) IS NULL
		ORDER BY pos LIMIT 1`
	insertBound = `INSERT INTO rfidctl_tags (domain, id, state, marker, unfinished) VALUES ($1, $2, $3, $4, TRUE)
		ON CONFLICT DO NOTHING`
)

// Bind promises the list's next free id to the tag with that marker. A marker that is bound already
// gets the same id again, in any process. If no id is free the error is ErrExhausted; only that
// answer takes a pass over the whole list.
func (s *List) Bind(ctx context.Context, marker []byte) (Draw, error) {
	if len(marker) == 0 {
		return Draw{}, errors.New("a marker cannot be empty")
	}
	var draw Draw
	err := s.ledger.run(ctx, s.ledger.timeout, func(ctx context.Context) (err error) {
		draw, err = s.bind(ctx, marker)
		return err
	})
	return draw, err
}

// Why an attempt to bind came to nothing.
var (
	errNoFreeRow = errors.New("no free row from the cursor on")
	errOutrun    = errors.New("another line took the id or the marker first")
)

// bind makes attempts until one succeeds. Each is a transaction of its own and locks one row, so lines
// cannot deadlock.
func (s *List) bind(ctx context.Context, marker []byte) (Draw, error) {
	l := s.ledger
	lock, exhausted := l.lockFreeRow, false
	for {
		var draw Draw
		err := l.transact(ctx, writes, func(ctx context.Context, tx *sql.Tx) (err error) {
			draw, err = s.tryBind(ctx, tx, marker, lock)
			return err
		})
		switch {
		case err == nil:
			return draw, nil
		case errors.Is(err, errOutrun):
			continue
		case !errors.Is(err, errNoFreeRow):
			return Draw{}, err
		case exhausted:
			return Draw{}, ErrExhausted
		}

		// A row passed over may be free after all: its taker died, or it was released. If none is,
		// try once more, since the last id may just have gone to this very marker.
		lock = l.awaitFreeRow
		found, err := s.seekFree(ctx, 0)
		if err != nil {
			return Draw{}, err
		}
		exhausted = !found
	}
}

func (s *List) tryBind(ctx context.Context, tx *sql.Tx, marker []byte, lock string) (Draw, error) {
	draw, err := s.boundTo(ctx, tx, marker)
	if !errors.Is(err, sql.ErrNoRows) {
		return draw, err
	}

	domain := s.ledger.domain
	var position int
	var id []byte
	err = tx.QueryRowContext(ctx, selectFreeRow+lock, domain, s.key, s.cursor.Load()).Scan(&position, &id)
	if errors.Is(err, sql.ErrNoRows) {
		return Draw{}, errNoFreeRow
	}
	if err != nil {
		return Draw{}, err
	}
	won, err := changesRows(ctx, tx, insertBound, domain, id, StateProvisioning, marker)
	if err != nil {
		return Draw{}, err
	}
	if !won {
		return Draw{}, errOutrun
	}
	s.cursor.Store(int64(position))
	return Draw{Position: position, ID: id, State: Bound, Marker: marker}, nil
}

// boundTo returns the id that a marker was promised before, or sql.ErrNoRows.
func (s *List) boundTo(ctx context.Context, tx *sql.Tx, marker []byte) (Draw, error) {
	var id []byte
	var state DrawState
	if err := tx.QueryRowContext(ctx, selectByMarker, s.ledger.domain, marker).Scan(&id, &state); err != nil {
		return Draw{}, err
	}
	position, listed := s.positions[string(id)]
	if !listed {
		return Draw{}, fault.New(fault.Input, "this tag was promised id %s, which %w", tagid.ID(id), ErrOtherList).
			Hint("finish the tag with the list that has that id")
	}
	return Draw{Position: position, ID: id, State: state, Marker: marker}, nil
}

// seekFree moves the cursor to the first free row from that position on, or to the list's end.
func (s *List) seekFree(ctx context.Context, from int64) (found bool, err error) {
	var position int64
	err = s.ledger.transact(ctx, onlyReads, func(ctx context.Context, tx *sql.Tx) error {
		return tx.QueryRowContext(ctx, selectFreeRow, s.ledger.domain, s.key, from).Scan(&position, new([]byte))
	})
	if errors.Is(err, sql.ErrNoRows) {
		s.cursor.Store(int64(len(s.positions)))
		return false, nil
	}
	if err != nil {
		return false, err
	}
	s.cursor.Store(position)
	return true, nil
}

// Lookup returns how far an id has come, and whether it is in the list at all.
func (s *List) Lookup(ctx context.Context, id tagid.ID) (draw Draw, listed bool, err error) {
	position, listed := s.positions[string(id)]
	if !listed {
		return Draw{}, false, nil
	}
	l := s.ledger
	draw = Draw{Position: position, ID: id, State: Free}
	err = l.read(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		err := tx.QueryRowContext(ctx, selectByID, l.domain, []byte(id)).Scan(&draw.Marker, &draw.State)
		if errors.Is(err, sql.ErrNoRows) {
			return nil
		}
		return err
	})
	return draw, true, err
}

// Finish marks a Bound id as Done and records its events, as Record does, in one transaction. For an
// id that is Done already it changes nothing. It reports whether the id is flagged.
func (l *Ledger) Finish(ctx context.Context, id tagid.ID, events ...Event) (flagged bool, err error) {
	err = l.change(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		e, err := l.lockEntry(ctx, tx, id)
		switch {
		case err != nil:
			return err
		case e.marker == nil:
			return notBound(id)
		case e.unfinished:
			e.unfinished, e.finishing = false, true
			_, err = e.record(ctx, events)
		}
		flagged = e.flagged
		return err
	})
	return flagged, err
}

// Release is the operator's word that the tag of a Bound id was destroyed. The id is Free again, unless
// events were recorded for it meanwhile: then some tag carries it, and it becomes Used.
func (l *Ledger) Release(ctx context.Context, id tagid.ID) error {
	return l.change(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		e, err := l.lockEntry(ctx, tx, id)
		switch {
		case err != nil:
			return err
		case !e.unfinished:
			return notBound(id)
		case e.events > 0:
			e.marker, e.unfinished = nil, false
			return e.save(ctx)
		}
		_, err = tx.ExecContext(ctx, `DELETE FROM rfidctl_tags WHERE domain = $1 AND id = $2`, l.domain, e.id)
		return err
	})
}

func notBound(id tagid.ID) error {
	return fault.New(fault.Input, "id %s %w", id, ErrNotBound).Because(ReasonNotAwaited).With(id)
}
