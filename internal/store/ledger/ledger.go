// Package ledger records what a domain did to which tag, and hands out the ids of a list to
// production lines, in SQLite or PostgreSQL. It holds no secrets and no everyday taps.
package ledger

import (
	"context"
	"database/sql"
	"errors"
	"slices"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

const (
	// timeout bounds each operation, so that a lost database is an error and not a hang.
	timeout = 10 * time.Second
	// bulkTimeout bounds the operations that touch a whole list.
	bulkTimeout = 2 * time.Minute
)

// Ledger is one domain's view of a ledger, which other domains and processes may share. It is safe
// for concurrent use, and each change is on disk when its method returns.
type Ledger struct {
	backend
	domain []byte
}

// backend is an open database and all that differs between the two kinds.
type backend struct {
	db      *sql.DB
	name    string        // for messages; holds no password
	hint    string        // what to do when the database fails
	timeout time.Duration // for one ordinary operation

	hasSchema    string // counts the version tables: 0 or 1
	lockSchema   string // makes first opens take turns, if a transaction does not
	tableOptions string
	lockFreeRow  string // locks the selected row, passing over those that others hold
	awaitFreeRow string // locks the selected row, waiting for others

	adopt func(ctx context.Context, empty bool) error // readies a database whose version is acceptable
	ping  func(ctx context.Context) error
}

// Open opens the ledger at location, the path of a SQLite file or a postgres:// URL, for the domain
// with that id. It creates the file, though not its folder, and the tables if they are missing.
func Open(ctx context.Context, location string, domain []byte) (*Ledger, error) {
	if len(domain) == 0 {
		return nil, errors.New("a ledger needs the acting domain's id")
	}
	b, err := openBackend(location)
	if err != nil {
		return nil, err
	}
	l := &Ledger{backend: b, domain: slices.Clone(domain)}
	if err := l.run(ctx, l.timeout, l.ensureSchema); err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func openBackend(location string) (backend, error) {
	scheme, rest, isURL := strings.Cut(strings.TrimSpace(location), "://")
	if isURL && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql")) {
		return openPostgres(rest)
	}
	// A mistyped URL must not become a file's name, nor be quoted: it may hold a password.
	lower := strings.ToLower(scheme)
	mistyped := slices.ContainsFunc([]string{"postgres:", "postgresql:", "password=", "dbname="},
		func(part string) bool { return strings.Contains(lower, part) })
	if isURL || mistyped || scheme == "" {
		return backend{}, fault.New(fault.Input, "the ledger's location is neither a file nor a PostgreSQL URL").
			Hint("give a file's path, or %s", urlForm)
	}
	return openSQLite(location)
}

// String names the ledger, without any password.
func (l *Ledger) String() string { return l.name }

// Close releases the database.
func (l *Ledger) Close() error { return l.db.Close() }

// Ping checks cheaply that the ledger is still there.
func (l *Ledger) Ping(ctx context.Context) error { return l.run(ctx, l.timeout, l.ping) }

// run gives op a time limit, and words the database's failures.
func (l *Ledger) run(ctx context.Context, limit time.Duration, op func(context.Context) error) error {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := op(limited)
	if _, worded := errors.AsType[*fault.Error](err); err == nil || worded {
		return err
	}
	switch {
	case ctx.Err() != nil:
		return ctx.Err()
	case limited.Err() != nil:
		return fault.New(fault.Other, "ledger %s did not answer within %v", l.name, limit).Hint("%s", l.hint)
	case isNotSQLite(err):
		return notALedger(l.name)
	}
	return fault.New(fault.Other, "cannot use ledger %s: %w", l.name, err).Hint("%s", l.hint)
}

// change runs op in one transaction, under a time limit.
func (l *Ledger) change(ctx context.Context, limit time.Duration, op func(context.Context, *sql.Tx) error) error {
	return l.run(ctx, limit, func(ctx context.Context) error { return l.transact(ctx, op) })
}

func (l *Ledger) transact(ctx context.Context, op func(context.Context, *sql.Tx) error) error {
	tx, err := l.db.BeginTx(ctx, nil)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It fails only after a commit or on a lost connection.
	if err := op(ctx, tx); err != nil {
		return err
	}
	return tx.Commit()
}

// querier is a database or a transaction.
type querier interface {
	QueryContext(ctx context.Context, query string, args ...any) (*sql.Rows, error)
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// eachRow calls scan for each row of a query's result.
func eachRow(ctx context.Context, q querier, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := q.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// changed reports whether a statement changed any row.
func changed(result sql.Result, err error) (bool, error) {
	if err != nil {
		return false, err
	}
	n, err := result.RowsAffected()
	return n > 0, err
}
