// Package ledger records what a domain did to which tag, and hands out the ids of a list to
// production lines, in SQLite or PostgreSQL. It holds no secrets and no everyday taps.
package ledger

import (
	"context"
	"database/sql"
	"errors"
	"os"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// bulkTimeout bounds the operations that touch a whole list.
const bulkTimeout = 2 * time.Minute

// Ledger is one domain's view of a ledger, which other domains and processes may share. It is safe
// for concurrent use, and each change is on disk when its method returns.
type Ledger struct {
	// Warnings are what opening found that could put one id on two tags. The caller must show them.
	Warnings []string

	backend
	domain []byte
}

// backend is an open database.
type backend struct {
	db      *sql.DB
	engine  engine
	name    string        // for messages; holds no password
	timeout time.Duration // bounds an ordinary operation, so that a lost database is an error and not a hang

	onlyViews bool // it cannot be written

	lockFreeRow  string // SQL that locks the selected row, passing over those that others hold
	awaitFreeRow string // SQL that locks the selected row, waiting for others
}

// An engine does what differs between SQLite and PostgreSQL.
type engine interface {
	// setUp finds the tables, or makes them. It writes nothing to a database that it refuses.
	setUp(ctx context.Context, l *Ledger) error
	// begin starts a transaction.
	begin(ctx context.Context, readOnly bool) (*sql.Tx, error)
	// addRequestsTable makes that table, if it is missing.
	addRequestsTable(ctx context.Context, tx *sql.Tx) error
	// ping checks that the database is still there.
	ping(ctx context.Context) error
	// explain names the cause of the driver's error, or returns nil if it knows none.
	explain(ctx context.Context, err error) error
	// unexplained adds the likeliest cure to any other failure.
	unexplained(err *fault.Error) error
}

// Open opens the ledger at location, the path of a SQLite file or a postgres:// URL, for the domain
// with that id. It creates the file, though not its folder, and the tables if they are missing.
func Open(ctx context.Context, location string, domain []byte) (*Ledger, error) {
	return openAt(ctx, location, domain, toWrite)
}

// View is Open for a caller that only reads. It also opens a file that must not be written under that name.
func View(ctx context.Context, location string, domain []byte) (*Ledger, error) {
	return openAt(ctx, location, domain, toRead)
}

// An access is what a ledger is opened for.
type access int

const (
	toWrite access = iota
	toRead
)

func openAt(ctx context.Context, location string, domain []byte, access access) (*Ledger, error) {
	b, err := openBackend(ctx, location, access)
	if err != nil {
		return nil, err
	}
	return start(ctx, b, domain)
}

// start takes b over, and readies it for a domain.
func start(ctx context.Context, b backend, domain []byte) (*Ledger, error) {
	l := &Ledger{backend: b, domain: slices.Clone(domain)}
	if len(domain) == 0 {
		l.Close()
		return nil, errors.New("a ledger needs the acting domain's id")
	}
	err := l.run(ctx, l.timeout, func(ctx context.Context) error { return l.engine.setUp(ctx, l) })
	if err != nil {
		l.Close()
		return nil, err
	}
	return l, nil
}

func openBackend(ctx context.Context, location string, access access) (backend, error) {
	trimmed := strings.TrimSpace(location)
	scheme, address, isURL := strings.Cut(trimmed, "://")
	if isURL && (strings.EqualFold(scheme, "postgres") || strings.EqualFold(scheme, "postgresql")) {
		return openPostgres(address)
	}
	if isURL || trimmed == "" || isMistypedURL(location) {
		return backend{}, fault.New(fault.Input, "the ledger's location is neither a file nor a PostgreSQL URL").
			Hint("give a file's path, or %s", urlForm)
	}
	return openSQLite(ctx, location, sqliteTimeout, access)
}

// connectionWords matches a URL's scheme, its USER:PASSWORD@, and the keywords of a connection string.
var connectionWords = regexp.MustCompile(`(?i)postgres(ql)?:|:[^/\\][^\\]*@|(password|pwd|dbname)\s*=`)

// isMistypedURL reports a location that must not become a file's name, nor be quoted: it may hold a password.
func isMistypedURL(location string) bool {
	if !connectionWords.MatchString(location) {
		return false
	}
	_, err := os.Stat(location)
	return err != nil
}

// String names the ledger, without any password.
func (l *Ledger) String() string { return l.name }

// Close releases the database.
func (l *Ledger) Close() error { return l.db.Close() }

// Ping checks cheaply that the ledger is still there.
func (l *Ledger) Ping(ctx context.Context) error { return l.run(ctx, l.timeout, l.engine.ping) }
