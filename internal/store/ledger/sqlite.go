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

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// sqliteTimeout is long enough to wait while another process loads the largest list.
const sqliteTimeout = time.Minute

func openSQLite(path string) (backend, error) {
	name := text.Escape(path)
	file, err := ensureFile(path)
	if err != nil {
		return backend{}, err
	}
	if !file.Mode().IsRegular() || file.Size() == 1 { // SQLite takes one byte for none, and writes over it
		return backend{}, notALedger(name)
	}
	abs, err := filepath.Abs(path)
	if err != nil {
		return backend{}, err
	}
	// Transactions take the write lock at once, so they run one at a time and need no row locks.
	dsn := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(abs), "/"), RawQuery: url.Values{
		"mode":    {"rw"},
		"_txlock": {"immediate"},
		"_pragma": {fmt.Sprintf("busy_timeout(%d)", sqliteTimeout.Milliseconds()), "synchronous(FULL)", "fullfsync(1)"},
	}.Encode()}
	db, err := sql.Open("sqlite", dsn.String())
	if err != nil {
		return backend{}, err
	}
	db.SetMaxOpenConns(1) // Goroutines queue here, rather than sleep in SQLite's busy handler.
	return backend{
		db:           db,
		name:         name,
		hint:         "check that the file and its folder can be written and that the disk has free space, then run the command again",
		timeout:      sqliteTimeout,
		hasSchema:    `SELECT count(*) FROM sqlite_schema WHERE name = 'rfidctl_version'`,
		tableOptions: "WITHOUT ROWID",
		adopt:        func(ctx context.Context, empty bool) error { return adoptSQLite(ctx, db, name, empty) },
		ping: func(ctx context.Context) error {
			// SQLite would go on writing to a file that nobody can open again.
			if now, err := os.Stat(abs); err != nil || !os.SameFile(file, now) {
				return fault.New(fault.Other, "ledger %s was moved or removed while in use", name).
					Hint("put it back, then run the command again")
			}
			return db.PingContext(ctx)
		},
	}, nil
}

// creating keeps this process from opening a ledger while it is being created: closing any
// descriptor of a file drops every POSIX lock that the process holds on it.
var creating sync.Mutex

// ensureFile creates the file itself, since SQLite would let everyone read it. SQLite gives its
// side files the same mode.
func ensureFile(path string) (fs.FileInfo, error) {
	creating.Lock()
	defer creating.Unlock()
	if info, err := os.Stat(path); err == nil {
		return info, nil
	}
	if err := durable.Create(path, nil, 0o600); err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	info, err := os.Stat(path)
	if err != nil {
		return nil, fault.New(fault.Input, "cannot open the ledger: %w", err).Hint("if it is a symbolic link, check its target")
	}
	return info, nil
}

// adoptSQLite turns on the write-ahead log, unless the database is another program's.
func adoptSQLite(ctx context.Context, db *sql.DB, name string, empty bool) error {
	if empty {
		var foreign int
		err := db.QueryRowContext(ctx, `SELECT count(*) FROM sqlite_schema WHERE tbl_name NOT LIKE 'rfidctl%'`).Scan(&foreign)
		if err != nil {
			return err
		}
		if foreign > 0 {
			return notALedger(name)
		}
	}
	for {
		// This statement does not wait for other processes by itself.
		if _, err := db.ExecContext(ctx, `PRAGMA journal_mode = WAL`); sqliteCode(err) != sqlite3.SQLITE_BUSY {
			return err
		}
		time.Sleep(5 * time.Millisecond)
	}
}

func isNotSQLite(err error) bool {
	return sqliteCode(err) == sqlite3.SQLITE_NOTADB || sqliteCode(err) == sqlite3.SQLITE_CORRUPT
}

// sqliteCode returns the primary result code in err, or 0.
func sqliteCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}
