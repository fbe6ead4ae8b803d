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
func (s *List) Bind(ctx context.Context, marker []byte) (draw Draw, err error) {
	if len(marker) == 0 {
		return Draw{}, errors.New("a marker cannot be empty")
	}
	l := s.ledger
	err = l.run(ctx, l.timeout, func(ctx context.Context) error {
		for lock, exhausted := l.lockFreeRow, false; ; {
			err := l.transact(ctx, func(ctx context.Context, tx *sql.Tx) (err error) {
				draw, err = s.tryBind(ctx, tx, marker, lock)
				return err
			})
			if errors.Is(err, sql.ErrNoRows) {
				if exhausted {
					return ErrExhausted
				}
				// A row passed over may be free after all: its taker died, or it was released. If
				// none is, try once more, since the last id may just have gone to this very marker.
				lock = l.awaitFreeRow
				exhausted, err = s.rewind(ctx)
			}
			if err != nil || draw.ID != nil {
				return err
			}
		}
	})
	if err != nil {
		return Draw{}, err
	}
	return draw, nil
}

// tryBind returns no id and no error if another line took the id or the marker first. Each attempt is
// a transaction of its own and locks one row, so lines cannot deadlock.
func (s *List) tryBind(ctx context.Context, tx *sql.Tx, marker []byte, lock string) (Draw, error) {
	domain := s.ledger.domain
	draw := Draw{State: Bound, Marker: marker}
	id := (*[]byte)(&draw.ID)
	switch err := tx.QueryRowContext(ctx, selectByMarker, domain, marker).Scan(id, &draw.State); {
	case err == nil:
		var listed bool
		if draw.Position, listed = s.positions[string(draw.ID)]; !listed {
			return Draw{}, fault.New(fault.Input, "this tag was promised id %s, which %w", draw.ID, ErrOtherList).
				Hint("finish the tag with the list that has that id")
		}
		return draw, nil
	case !errors.Is(err, sql.ErrNoRows):
		return Draw{}, err
	}
	if err := tx.QueryRowContext(ctx, selectFreeRow+lock, domain, s.key, s.cursor.Load()).Scan(&draw.Position, id); err != nil {
		return Draw{}, err
	}
	if won, err := changed(tx.ExecContext(ctx, insertBound, domain, *id, StateProvisioning, marker)); !won {
		return Draw{}, err
	}
	s.cursor.Store(int64(draw.Position))
	return draw, nil
}

// rewind moves the cursor to the list's first free row, or to its end.
func (s *List) rewind(ctx context.Context) (exhausted bool, err error) {
	var position int64
	err = s.ledger.db.QueryRowContext(ctx, selectFreeRow, s.ledger.domain, s.key, 0).Scan(&position, new([]byte))
	if errors.Is(err, sql.ErrNoRows) {
		position, exhausted, err = int64(len(s.positions)), true, nil
	}
	s.cursor.Store(position)
	return exhausted, err
}

// Lookup returns how far an id has come, and whether it is in the list at all.
func (s *List) Lookup(ctx context.Context, id tagid.ID) (draw Draw, listed bool, err error) {
	position, listed := s.positions[string(id)]
	if !listed {
		return Draw{}, false, nil
	}
	l := s.ledger
	draw = Draw{Position: position, ID: id, State: Free}
	err = l.run(ctx, l.timeout, func(ctx context.Context) error {
		err := l.db.QueryRowContext(ctx, selectByID, l.domain, []byte(id)).Scan(&draw.Marker, &draw.State)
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
	return fault.New(fault.Input, "id %s %w", id, ErrNotBound).Hint(`"rfidctl ledger show %s" gives its history`, id)
}
