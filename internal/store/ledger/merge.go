package ledger

import (
	"context"
	"database/sql"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A merge copies one domain's records from another SQLite ledger, attached as "other", which it leaves
// as it is. In each statement, $1 is the domain.
const (
	// selectStamp changes whenever the domain's records in the other ledger do.
	selectStamp = `SELECT count(*), count(*) || ' ' || total(events) || ' ' || coalesce(group_concat(hex(marker)) FILTER (WHERE unfinished), '')
		FROM other.rfidctl_tags WHERE domain = $1`

	// Only a ledger that has merged another has this table, and readers of version 1 pass over it.
	createMerged = `CREATE TABLE IF NOT EXISTS main.rfidctl_merged (
		domain BYTEA NOT NULL, source TEXT NOT NULL, stamp TEXT NOT NULL, PRIMARY KEY (domain, source, stamp))`
	insertMerged = `INSERT INTO main.rfidctl_merged VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`

	// flagDoubles flags each id that the two ledgers gave to different tags: under two markers, or in
	// takes of which neither ledger knows the other's.
	flagDoubles = `UPDATE main.rfidctl_tags AS ours SET flagged = TRUE FROM other.rfidctl_tags theirs
		WHERE ours.domain = $1 AND theirs.domain = $1 AND theirs.id = ours.id AND NOT ours.flagged AND (
			theirs.flagged OR ours.marker <> theirs.marker OR
			ours.state IN ('owned', 'shipped') AND theirs.state IN ('owned', 'shipped')
			AND EXISTS (SELECT 1 FROM main.rfidctl_events e WHERE e.domain = $1 AND e.id = ours.id AND e.kind = 'taken')
			AND EXISTS (SELECT 1 FROM other.rfidctl_events o WHERE o.domain = $1 AND o.id = ours.id AND o.kind = 'taken' AND ` + isNewEvent + `))`

	isNewEvent = `NOT EXISTS (SELECT 1 FROM main.rfidctl_events e
		WHERE e.domain = $1 AND e.id = o.id AND e.fingerprint = o.fingerprint AND e.unix_time = o.unix_time)`
)

// mergeSteps run in this order, after flagDoubles.
var mergeSteps = []string{
	// An id that both know takes the state of the ledger that saw it last.
	`UPDATE main.rfidctl_tags AS ours SET state = theirs.state FROM other.rfidctl_tags theirs
		WHERE ours.domain = $1 AND theirs.domain = $1 AND theirs.id = ours.id AND theirs.state <> 'installed'
		AND (SELECT max(unix_time) FROM other.rfidctl_events o WHERE o.domain = $1 AND o.id = ours.id AND ` + isNewEvent + `) >=
			(SELECT coalesce(max(unix_time), 0) FROM main.rfidctl_events e WHERE e.domain = $1 AND e.id = ours.id AND e.kind <> 'installed')`,
	// A tag that either has finished is finished.
	`UPDATE main.rfidctl_tags AS ours SET unfinished = FALSE FROM other.rfidctl_tags theirs
		WHERE ours.domain = $1 AND theirs.domain = $1 AND theirs.id = ours.id AND theirs.marker = ours.marker AND NOT theirs.unfinished`,
	// The ids that only the other knows.
	`INSERT OR IGNORE INTO main.rfidctl_tags (domain, id, state, flagged, since, marker, unfinished)
		SELECT domain, id, state, flagged, since, marker, unfinished FROM other.rfidctl_tags WHERE domain = $1`,
	// If one torn tag was promised an id by each, the step above has passed over the other's. It counts as used.
	`INSERT OR IGNORE INTO main.rfidctl_tags (domain, id, state, flagged, since)
		SELECT domain, id, state, flagged, since FROM other.rfidctl_tags WHERE domain = $1`,
	// The other's events follow ours.
	`INSERT INTO main.rfidctl_events
		SELECT o.domain, o.id, ours.events + row_number() OVER (PARTITION BY o.id ORDER BY o.seq) - 1,
			o.kind, o.unix_time, o.class, o.peer_id, o.peer_name, o.handover, o.flagged, o.fingerprint
		FROM other.rfidctl_events o JOIN main.rfidctl_tags ours ON ours.domain = $1 AND ours.id = o.id
		WHERE o.domain = $1 AND ` + isNewEvent,
	`UPDATE main.rfidctl_tags AS ours SET events = (SELECT count(*) FROM main.rfidctl_events e WHERE e.domain = $1 AND e.id = ours.id)
		WHERE domain = $1`,
}

// merge brings in what the SQLite ledger at path knows of this domain, unless that was done before.
func (l *Ledger) merge(ctx context.Context, path string) error {
	// Opening it refuses what is no ledger, or a newer one.
	b, err := openSQLite(ctx, path, l.timeout, toWrite)
	if err != nil {
		return err
	}
	other, err := start(ctx, b, l.domain)
	if err != nil {
		return err
	}
	other.Close()

	return l.run(ctx, bulkTimeout, func(ctx context.Context) error {
		// A SQLite ledger has one connection, so the transaction gets the one that has the attachment.
		if _, err := l.db.ExecContext(ctx, `ATTACH $1 AS other`, inRealFolder(path)); err != nil {
			return err
		}
		err := l.transact(ctx, writes, func(ctx context.Context, tx *sql.Tx) error { return l.mergeAttached(ctx, tx, path) })
		if err != nil {
			return err
		}
		_, err = l.db.ExecContext(ctx, `DETACH other`)
		return err
	})
}

func (l *Ledger) mergeAttached(ctx context.Context, tx *sql.Tx, path string) error {
	var ids int
	var stamp string
	err := tx.QueryRowContext(ctx, selectStamp, l.domain).Scan(&ids, &stamp)
	if err != nil || ids == 0 {
		return err
	}
	if _, err := tx.ExecContext(ctx, createMerged); err != nil {
		return err
	}
	source := inRealFolder(path)
	isNew, err := changesRows(ctx, tx, insertMerged, l.domain, source, stamp)
	if err != nil || !isNew {
		return err
	}

	doubled, err := changesRows(ctx, tx, flagDoubles, l.domain)
	if err != nil {
		return err
	}
	for _, step := range mergeSteps {
		if _, err := tx.ExecContext(ctx, step, l.domain); err != nil {
			return err
		}
	}
	warning := fmt.Sprintf("another name of this key store had a ledger of its own, %s; its records are now in %s too", text.Escape(path), l.name)
	if doubled {
		warning += ". Both had given out some ids, which may be on two tags and are now flagged"
	}
	l.Warnings = append(l.Warnings, warning)
	return nil
}
