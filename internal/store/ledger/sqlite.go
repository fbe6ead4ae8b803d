package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"time"

	driver "modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// sqliteTimeout is long enough to wait while another process loads the largest list.
const sqliteTimeout = time.Minute

// sqlite is a ledger in a file.
type sqlite struct {
	db   *sql.DB
	name string
	path string      // absolute
	file fs.FileInfo // as it was opened

	access    access
	onlyViews bool // this name of the file must not be written through
}

func openSQLite(ctx context.Context, path string, timeout time.Duration, access access) (backend, error) {
	name := text.Escape(path)
	file, err := ensureFile(path)
	if err != nil {
		return backend{}, err
	}
	if !file.Mode().IsRegular() || file.Size() == 1 { // SQLite takes one byte for none, and writes over it
		return backend{}, notALedger(name)
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return backend{}, err
	}
	s := &sqlite{name: name, path: absolute, file: file, access: access}
	options, err := s.optionsForName(ctx, timeout)
	if err != nil {
		return backend{}, err
	}
	s.db, err = openFile(absolute, options)
	if err != nil {
		return backend{}, err
	}
	return backend{db: s.db, engine: s, name: name, timeout: timeout, onlyViews: s.onlyViews}, nil
}

// writingOptions make a transaction that writes take the write lock at once, so they run one at a time
// and need no row locks.
func writingOptions(patience time.Duration) url.Values {
	return url.Values{
		"mode":    {"rw"},
		"_txlock": {"immediate"},
		"_pragma": {fmt.Sprintf("busy_timeout(%d)", patience.Milliseconds()), "synchronous(FULL)", "fullfsync(1)"},
	}
}

func openFile(absolute string, options url.Values) (*sql.DB, error) {
	address := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"), RawQuery: options.Encode()}
	db, err := sql.Open("sqlite", address.String())
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // Goroutines queue here, rather than sleep in SQLite's busy handler.
	return db, nil
}

// creating keeps this process from opening a ledger while it is being created: closing any
// descriptor of a file drops every POSIX lock that the process holds on it.
var creating sync.Mutex

// ensureFile creates the file itself, since SQLite would let everyone read it. SQLite gives its
// side files the same mode.
func ensureFile(path string) (fs.FileInfo, error) {
	creating.Lock()
	defer creating.Unlock()
	if !exists(path) {
		err := durable.Create(path, nil, 0o600)
		if err != nil && !errors.Is(err, fs.ErrExist) {
			return nil, err
		}
	}
	file, err := os.Stat(path)
	if err != nil {
		return nil, fault.New(fault.Input, "cannot open the ledger: %w", err).
			Hint("if it is a symbolic link, put its target back, or remove the link to start a ledger that knows no ids")
	}
	return file, nil
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

func (s *sqlite) setUp(ctx context.Context, l *Ledger) error {
	var present bool
	err := l.transact(ctx, onlyReads, func(ctx context.Context, tx *sql.Tx) (err error) {
		present, err = hasTables(ctx, tx, l)
		return err
	})
	if err != nil {
		return err
	}
	if s.onlyViews {
		return s.setUpView(ctx, l, present)
	}
	if err := s.useWriteAheadLog(ctx, lockPatience(l.timeout)); err != nil {
		return err
	}
	if !present {
		if err := l.transact(ctx, writes, l.createTables); err != nil {
			return err
		}
	}
	if s.access == toRead {
		return nil
	}
	return s.noteHome(ctx, l)
}

func (l *Ledger) createTables(ctx context.Context, tx *sql.Tx) error {
	present, err := hasTables(ctx, tx, l) // another process may have been first
	if err != nil || present {
		return err
	}
	_, err = tx.ExecContext(ctx, fmt.Sprintf(schema, "WITHOUT ROWID", schemaVersion))
	return err
}

// setUpView readies a file that must not be written. One that has no tables yet is read as an empty ledger.
func (s *sqlite) setUpView(ctx context.Context, l *Ledger, present bool) error {
	l.Warnings = append(l.Warnings, fmt.Sprintf(
		"ledger %s is mounted as a single file or has a hard link, so the newest changes of a line that uses another name may be missing here", s.name))
	if present {
		return nil
	}
	s.db.Close()
	empty, err := openFile(s.path, url.Values{"mode": {"memory"}})
	if err != nil {
		return err
	}
	s.db, l.db = empty, empty
	return l.transact(ctx, writes, l.createTables)
}

// hasTables tells a ledger from an empty database, and refuses anything else.
func hasTables(ctx context.Context, tx *sql.Tx, l *Ledger) (bool, error) {
	const query = `SELECT count(*) FILTER (WHERE name = 'rfidctl_version'), count(*) FILTER (WHERE tbl_name NOT LIKE 'rfidctl%')
		FROM sqlite_schema`
	var versions, foreign int
	if err := tx.QueryRowContext(ctx, query).Scan(&versions, &foreign); err != nil {
		return false, err
	}
	switch {
	case versions > 0:
		return true, l.checkVersion(ctx, tx)
	case foreign > 0:
		return false, notALedger(l.name)
	}
	return false, nil
}

// useWriteAheadLog tries again and again, since this statement does not wait for other processes by itself.
func (s *sqlite) useWriteAheadLog(ctx context.Context, patience time.Duration) error {
	giveUp := time.Now().Add(patience)
	for {
		_, err := s.db.ExecContext(ctx, `PRAGMA journal_mode = WAL`)
		if sqliteCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(giveUp) {
			return err
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func (s *sqlite) begin(ctx context.Context, readOnly bool) (*sql.Tx, error) {
	return s.db.BeginTx(ctx, &sql.TxOptions{ReadOnly: readOnly})
}

func (s *sqlite) ping(ctx context.Context) error {
	// SQLite would go on writing to a file that nobody can open again.
	now, err := os.Stat(s.path)
	if err != nil || !os.SameFile(s.file, now) {
		return fault.New(fault.Other, "ledger %s was moved or removed while in use", s.name).Hint("put it back, then run the command again")
	}
	return s.db.PingContext(ctx)
}

func (s *sqlite) explain(_ context.Context, err error) error {
	failed := fault.New(fault.Other, "cannot use ledger %s: %w", s.name, err)
	switch sqliteCode(err) {
	case sqlite3.SQLITE_NOTADB, sqlite3.SQLITE_CORRUPT:
		return notALedger(s.name)
	case sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED:
		return fault.New(fault.Other, "ledger %s is locked by another program", s.name).Because(ReasonBusy).
			Hint("close whatever is changing it, such as a database browser or a stopped rfidctl, then run the command again")
	case sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM:
		return failed.Because(ReasonDenied).Hint("this user needs the right to write the file, its folder, and any -wal and -shm files beside it")
	case sqlite3.SQLITE_FULL:
		return failed.Hint("free space on its disk, then run the command again")
	}
	return nil
}

func (*sqlite) unexplained(err *fault.Error) error {
	return err.Hint("check that the file is on a local disk that has free space, then run the command again")
}

// sqliteCode returns the primary result code in err, or 0.
func sqliteCode(err error) int {
	failure, ok := errors.AsType[*driver.Error](err)
	if !ok {
		return 0
	}
	return failure.Code() & 0xff
}
