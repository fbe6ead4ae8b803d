package ledger

import (
	"bytes"
	"context"
	"crypto/sha256"
	"database/sql"
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// requestsTable is made when it is first needed, and readers of version 1 pass over it.
const (
	requestsTable  = "rfidctl_requests"
	createRequests = `CREATE TABLE IF NOT EXISTS rfidctl_requests (
		domain  BYTEA NOT NULL,
		request BYTEA NOT NULL, -- a digest of the request's name and one tag's id
		asked   BYTEA NOT NULL, -- a digest of what it asked for
		PRIMARY KEY (domain, request)
	)`
)

// A Request is one change that a run makes to many tags, each only once. An object remembers only its
// last few requests, so the ledger notes which tags have had this one. The notes are digests without a
// time, and so no log of sightings.
type Request struct {
	ledger *Ledger
	name   string
	asked  []byte
}

// ErrOtherRequest reports a tag that has had another change under the same name.
var ErrOtherRequest = errors.New("the name was used for another request")

// Request readies the ledger for the request of that name. asked says in full what it changes.
func (l *Ledger) Request(ctx context.Context, name, asked string) (*Request, error) {
	if err := l.change(ctx, l.timeout, l.engine.addRequestsTable); err != nil {
		return nil, err
	}
	return &Request{ledger: l, name: name, asked: digest(name, []byte(asked))}, nil
}

func digest(name string, detail []byte) []byte {
	sum := sha256.Sum256(fmt.Appendf(nil, "%x %x", name, detail))
	return sum[:16]
}

// Applied reports whether Note was called for that tag, in any process.
func (r *Request) Applied(ctx context.Context, id tagid.ID) (bool, error) {
	l := r.ledger
	var asked []byte
	err := l.read(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		const query = `SELECT (SELECT asked FROM rfidctl_requests WHERE domain = $1 AND request = $2)`
		return tx.QueryRowContext(ctx, query, l.domain, digest(r.name, id)).Scan(&asked)
	})
	switch {
	case err != nil || asked == nil:
		return false, err
	case !bytes.Equal(asked, r.asked):
		return false, ErrOtherRequest
	}
	return true, nil
}

// Note records that a tag has applied the request, and reports whether that is news.
func (r *Request) Note(ctx context.Context, id tagid.ID) (isNew bool, err error) {
	l := r.ledger
	err = l.change(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
		const insert = `INSERT INTO rfidctl_requests VALUES ($1, $2, $3) ON CONFLICT DO NOTHING`
		isNew, err = changesRows(ctx, tx, insert, l.domain, digest(r.name, id), r.asked)
		return err
	})
	return isNew, err
}

func (*sqlite) addRequestsTable(ctx context.Context, tx *sql.Tx) error {
	_, err := tx.ExecContext(ctx, createRequests+" WITHOUT ROWID")
	return err
}

// addRequestsTable looks first, since even CREATE TABLE IF NOT EXISTS takes the right to create tables.
func (p *postgres) addRequestsTable(ctx context.Context, tx *sql.Tx) error {
	var present bool
	err := tx.QueryRowContext(ctx, `SELECT to_regclass($1) IS NOT NULL`, requestsTable).Scan(&present)
	if err != nil || present {
		return err
	}
	if err := p.checkMayCreate(ctx, tx, nil); err != nil {
		return err
	}
	if _, err := tx.ExecContext(ctx, takeTurns); err != nil {
		return err
	}
	_, err = tx.ExecContext(ctx, createRequests)
	return err
}
