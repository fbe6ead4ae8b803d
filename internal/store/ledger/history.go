package ledger

import (
	"bytes"
	"context"
	"database/sql"
	"errors"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// ErrUnknown is in the chain of the error for an id that the ledger has no record of.
var ErrUnknown = errors.New("the ledger has no record")

// History is an id's standing and its events, oldest first.
type History struct {
	Tag
	Events []Event
}

// pageSize is how many ids are read at a time. Between pages the database is not held, however slow
// the consumer is.
const pageSize = 1000

// selectHistories reads up to $3 ids from $2 on.
const selectHistories = `SELECT t.id, t.state, t.flagged, coalesce(e.kind, ''), coalesce(e.unix_time, 0), coalesce(e.class, ''),
		e.peer_id, coalesce(e.peer_name, ''), e.handover, coalesce(e.flagged, FALSE)
	FROM (SELECT id, state, flagged FROM rfidctl_tags WHERE domain = $1 AND id >= $2 ORDER BY id LIMIT $3) t
	LEFT JOIN rfidctl_events e ON e.domain = $1 AND e.id = t.id
	ORDER BY t.id, e.seq`

// History returns what is known of one id.
func (l *Ledger) History(ctx context.Context, id tagid.ID) (History, error) {
	page, err := l.histories(ctx, id, 1)
	if err != nil {
		return History{}, err
	}
	if len(page) == 0 || !bytes.Equal(page[0].ID, id) {
		return History{}, fault.New(fault.Input, "%w of id %s for this domain", ErrUnknown, id).Because(ReasonUnknownID)
	}
	return page[0], nil
}

// Each calls visit for every id of the domain, in the order of their bytes, until it returns an error.
func (l *Ledger) Each(ctx context.Context, visit func(History) error) error {
	from := []byte{0}
	for {
		page, err := l.histories(ctx, from, pageSize)
		if err != nil || len(page) == 0 {
			return err
		}
		from = append(bytes.Clone(page[len(page)-1].ID), 0) // the next id there could be
		for _, h := range page {
			if err := visit(h); err != nil {
				return err
			}
		}
	}
}

// ArrivedUnder returns the ids that were claimed, or taken back, under one hand-over, in the order of their bytes.
func (l *Ledger) ArrivedUnder(ctx context.Context, handover []byte) ([]tagid.ID, error) {
	const query = `SELECT DISTINCT id FROM rfidctl_events WHERE domain = $1 AND handover = $2 AND kind IN ($3, $4) ORDER BY id`
	var ids []tagid.ID
	scan := func(rows *sql.Rows) error {
		var id []byte
		err := rows.Scan(&id)
		ids = append(ids, id)
		return err
	}
	err := l.read(ctx, bulkTimeout, func(ctx context.Context, tx *sql.Tx) error {
		return eachRow(ctx, tx, scan, query, l.domain, handover, Claimed, TakenBack)
	})
	return ids, err
}

func (l *Ledger) histories(ctx context.Context, from []byte, limit int) (page []History, err error) {
	scan := func(rows *sql.Rows) error {
		var t Tag
		var e Event
		var seconds int64
		err := rows.Scan((*[]byte)(&t.ID), &t.State, &t.Flagged, &e.Kind, &seconds, &e.Class, &e.PeerID, &e.PeerName, &e.Handover, &e.Flagged)
		if err != nil {
			return err
		}
		if len(page) == 0 || !bytes.Equal(page[len(page)-1].ID, t.ID) {
			page = append(page, History{Tag: t})
		}
		if e.Kind != "" { // an id that was only promised has no event
			last := &page[len(page)-1]
			e.Time = time.Unix(seconds, 0).UTC()
			last.Events = append(last.Events, e)
		}
		return nil
	}
	err = l.read(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		return eachRow(ctx, tx, scan, selectHistories, l.domain, from, limit)
	})
	return page, err
}
