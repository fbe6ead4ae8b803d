package ledger

import (
	"context"
	"database/sql"

	"github.com/rfidctl/rfidctl/internal/fault"
)

const schemaVersion = 1

// schema serves both databases: SQLite takes any type's name, and keeps blobs as they are. Its
// arguments are the engine's table options and the version.
const schema = `
CREATE TABLE rfidctl_version (version INTEGER NOT NULL);
INSERT INTO rfidctl_version VALUES (%[2]d);

-- Each id that a domain has used. An id with no row here is free to be drawn.
CREATE TABLE rfidctl_tags (
	domain     BYTEA NOT NULL,
	id         BYTEA NOT NULL,
	state      TEXT NOT NULL,
	flagged    BOOLEAN NOT NULL DEFAULT FALSE, -- it has arrived twice
	events     INTEGER NOT NULL DEFAULT 0,     -- how many it has
	since      INTEGER NOT NULL DEFAULT 0,     -- seq of the arrival that began its latest stay
	marker     BYTEA,                          -- if it was drawn from a list: for which tag
	unfinished BOOLEAN NOT NULL DEFAULT FALSE,
	PRIMARY KEY (domain, id)
) %[1]s;
CREATE UNIQUE INDEX rfidctl_markers ON rfidctl_tags (marker, domain) WHERE marker IS NOT NULL;

CREATE TABLE rfidctl_events (
	domain      BYTEA NOT NULL,
	id          BYTEA NOT NULL,
	seq         INTEGER NOT NULL,
	kind        TEXT NOT NULL,
	unix_time   BIGINT NOT NULL,
	class       TEXT NOT NULL,
	peer_id     BYTEA,
	peer_name   TEXT NOT NULL,
	handover    BYTEA,
	flagged     BOOLEAN NOT NULL,
	fingerprint BYTEA NOT NULL, -- equal for an event and its repetition
	PRIMARY KEY (domain, id, seq)
) %[1]s;

-- A list is named by a digest of its domain and its ids, and never changes.
CREATE TABLE rfidctl_lists (list BYTEA NOT NULL PRIMARY KEY, domain BYTEA NOT NULL) %[1]s;
CREATE TABLE rfidctl_rows (
	list BYTEA NOT NULL,
	pos  INTEGER NOT NULL,
	id   BYTEA NOT NULL,
	PRIMARY KEY (list, pos)
) %[1]s`

// checkVersion refuses tables that this release does not know.
func (l *Ledger) checkVersion(ctx context.Context, tx *sql.Tx) error {
	var version int
	if err := tx.QueryRowContext(ctx, `SELECT coalesce(max(version), 0) FROM rfidctl_version`).Scan(&version); err != nil {
		return err
	}
	switch {
	case version > schemaVersion:
		return fault.New(fault.Input, "ledger %s is from a newer rfidctl: its version is %d, and this one reads %d", l.name, version, schemaVersion).
			Because(fault.ReasonNewerFormat).Hint("upgrade rfidctl")
	case version < schemaVersion:
		return notALedger(l.name)
	}
	return nil
}
