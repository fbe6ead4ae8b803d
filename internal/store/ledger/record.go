package ledger

import (
	"bytes"
	"context"
	"database/sql"
	"fmt"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Record adds events to an id's history, all or none. An event that is already there for the tag's
// latest stay is not added again. It reports whether one of the events is, or repeats, an arrival of
// an id that the domain already held.
func (l *Ledger) Record(ctx context.Context, id tagid.ID, events ...Event) (flagged bool, err error) {
	if len(events) == 0 {
		return false, nil
	}
	err = l.change(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		e, err := l.lockEntry(ctx, tx, id)
		if err != nil {
			return err
		}
		flagged, err = e.record(ctx, events)
		return err
	})
	return flagged, err
}

// entry is an id's row of rfidctl_tags, locked by a transaction.
type entry struct {
	tx         *sql.Tx
	domain, id []byte

	state         State // empty in a new row
	flagged       bool
	events, since int
	marker        []byte
	unfinished    bool

	finishing bool // the events come from the line that drew the id
}

// lockEntry makes the row if need be. The update changes nothing, but takes the row's lock.
const lockEntry = `INSERT INTO rfidctl_tags (domain, id, state) VALUES ($1, $2, '')
	ON CONFLICT (domain, id) DO UPDATE SET state = rfidctl_tags.state
	RETURNING state, flagged, events, since, marker, unfinished`

func (l *Ledger) lockEntry(ctx context.Context, tx *sql.Tx, id []byte) (*entry, error) {
	if len(id) == 0 || len(id) > tagid.MaxLen {
		return nil, fmt.Errorf("an id cannot have %d bytes", len(id))
	}
	e := &entry{tx: tx, domain: l.domain, id: id}
	err := tx.QueryRowContext(ctx, lockEntry, l.domain, id).Scan(&e.state, &e.flagged, &e.events, &e.since, &e.marker, &e.unfinished)
	return e, err
}

const saveEntry = `UPDATE rfidctl_tags SET state = $3, flagged = $4, events = $5, since = $6, marker = $7, unfinished = $8
	WHERE domain = $1 AND id = $2`

func (e *entry) save(ctx context.Context) error {
	_, err := e.tx.ExecContext(ctx, saveEntry, e.domain, e.id, e.state, e.flagged, e.events, e.since, e.marker, e.unfinished)
	return err
}

// record appends those of the events that are new, and saves the entry.
func (e *entry) record(ctx context.Context, events []Event) (flagged bool, err error) {
	stay, err := e.latestStay(ctx)
	if err != nil {
		return false, err
	}
	passesThrough := slices.ContainsFunc(events, Event.departs)
	for _, event := range events {
		next, ok := stateAfter[event.Kind]
		if !ok {
			return false, fmt.Errorf("unknown kind of event %q", event.Kind)
		}
		// After a departure, an arrival is a return even if it looks like the last one, unless the
		// whole passage is being recorded again.
		comesBack := next == StateOwned && e.state != StateOwned
		wasFlagged, seen := stay[event.fingerprint()]
		if seen && (!comesBack || passesThrough) {
			flagged = flagged || wasFlagged
			continue
		}
		event.Flagged = e.arrivesTwice(event)
		if comesBack {
			e.since = e.events
			clear(stay)
		}
		if event.Kind != Installed || e.state == "" {
			e.state = next
		}
		if err := e.append(ctx, event); err != nil {
			return false, err
		}
		stay[event.fingerprint()] = event.Flagged
		flagged = flagged || event.Flagged
	}
	e.flagged = e.flagged || flagged
	return flagged, e.save(ctx)
}

// arrivesTwice reports whether a new event brings an id that the domain holds, or has promised to
// another tag.
func (e *entry) arrivesTwice(event Event) bool {
	promised := e.state == StateProvisioning && !e.finishing && !bytes.Equal(event.Key, e.marker)
	return event.arrives() && (e.state == StateOwned || promised)
}

const selectStay = `SELECT fingerprint, flagged FROM rfidctl_events WHERE domain = $1 AND id = $2 AND seq >= $3`

// latestStay returns the events since the tag last came, and whether each was flagged.
func (e *entry) latestStay(ctx context.Context) (map[fingerprint]bool, error) {
	stay := map[fingerprint]bool{}
	if e.events == 0 {
		return stay, nil
	}
	err := eachRow(ctx, e.tx, func(rows *sql.Rows) error {
		var stored []byte
		var flagged bool
		if err := rows.Scan(&stored, &flagged); err != nil {
			return err
		}
		var key fingerprint
		copy(key[:], stored)
		stay[key] = flagged
		return nil
	}, selectStay, e.domain, e.id, e.since)
	return stay, err
}

const insertEvent = `INSERT INTO rfidctl_events
	(domain, id, seq, kind, unix_time, class, peer_id, peer_name, handover, flagged, fingerprint)
	VALUES ($1, $2, $3, $4, $5, $6, $7, $8, $9, $10, $11)`

func (e *entry) append(ctx context.Context, event Event) error {
	if event.Time.IsZero() {
		event.Time = time.Now()
	}
	digest := event.fingerprint()
	_, err := e.tx.ExecContext(ctx, insertEvent, e.domain, e.id, e.events, event.Kind, event.Time.Unix(), text.Escape(event.Class),
		event.PeerID, text.Escape(event.PeerName), event.Handover, event.Flagged, digest[:])
	e.events++
	return err
}
