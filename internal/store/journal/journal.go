// Package journal stores the calls that a station made, and those that a domain has collected from its
// stations, in one SQLite file. Package gate decides what to write; docs/formats.md has the format.
//
// Nothing here takes a context: once a tag has acted, Ctrl-C must not keep that out of the journal.
package journal

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"encoding/binary"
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

// Version is the version of the file's format.
const Version = 1

// applicationID marks the file as a journal, in bytes 68 to 71 of SQLite's header. It spells "RFjl".
const applicationID = 0x52466a6c

// busyTimeout is how long to wait for another process's write, such as an import or a prune.
const busyTimeout = time.Minute

// The reasons of this package's errors.
const (
	// ReasonUnusable is for a journal that cannot be opened, read or written.
	ReasonUnusable fault.Reason = "journal-unusable"
	// ReasonForeign is for a file that is no journal, or is another key store's.
	ReasonForeign fault.Reason = "journal-foreign"
)

var schema = fmt.Sprintf(`
CREATE TABLE owner (id TEXT NOT NULL, generation TEXT NOT NULL);
CREATE TABLE calls (
	seq INTEGER PRIMARY KEY,
	key TEXT NOT NULL, time INTEGER NOT NULL,
	station_id TEXT NOT NULL, station TEXT NOT NULL, reader TEXT NOT NULL,
	tag TEXT NOT NULL, class_id TEXT NOT NULL, class TEXT NOT NULL, method TEXT NOT NULL, arguments TEXT NOT NULL,
	request_id TEXT NOT NULL, receipt TEXT NOT NULL, settle_within INTEGER NOT NULL,
	status TEXT NOT NULL, repeat INTEGER NOT NULL, settles INTEGER NOT NULL, settled INTEGER NOT NULL,
	result TEXT NOT NULL, reason TEXT NOT NULL,
	drawn INTEGER NOT NULL, tries INTEGER NOT NULL DEFAULT 1,
	UNIQUE (key, station_id)
);
CREATE INDEX calls_by_tag ON calls (tag);
CREATE INDEX torn_calls ON calls (tag) WHERE status = 'torn';
PRAGMA application_id = %d;
PRAGMA user_version = %d;`, applicationID, Version)

// A Journal is an open journal file. Goroutines and processes may share one file.
type Journal struct {
	db    *sql.DB
	path  string
	file  fs.FileInfo // nil for one in memory
	owner string      // the id of the key store whose journal this is

	statements sync.Map // by their text, since parsing one costs more than running it
}

// Open opens the journal of the key store with this id, and makes it if it is missing.
func Open(path, owner string) (*Journal, error) {
	j := &Journal{path: path, owner: owner}
	var err error
	j.file, err = ensureFile(path)
	if err != nil {
		return nil, err
	}
	// SQLite takes a file of one byte for an empty one, and would write over it.
	if !j.file.Mode().IsRegular() || j.file.Size() == 1 {
		return nil, j.notAJournal()
	}
	absolute, err := filepath.Abs(path)
	if err != nil {
		return nil, j.failed(err)
	}
	// Each commit is flushed, and a transaction takes the write lock at once.
	options := url.Values{
		"mode":    {"rw"},
		"_txlock": {"immediate"},
		"_pragma": {fmt.Sprintf("busy_timeout(%d)", busyTimeout.Milliseconds()), "synchronous(FULL)", "fullfsync(1)"},
	}
	source := url.URL{Scheme: "file", Path: "/" + strings.TrimPrefix(filepath.ToSlash(absolute), "/"), RawQuery: options.Encode()}
	j.db, err = sql.Open("sqlite", source.String())
	if err != nil {
		return nil, j.failed(err)
	}
	j.db.SetMaxOpenConns(1) // goroutines queue here, rather than sleep in SQLite's busy handler
	if err := j.prepare(); err != nil {
		j.db.Close()
		return nil, err
	}
	return j, nil
}

// creating keeps this process from opening a journal while it is being created: closing any
// descriptor of a file drops every POSIX lock that the process holds on it.
var creating sync.Mutex

// ensureFile creates the file itself, since SQLite would let everyone read it.
func ensureFile(path string) (fs.FileInfo, error) {
	creating.Lock()
	defer creating.Unlock()
	info, err := os.Stat(path)
	if !errors.Is(err, fs.ErrNotExist) {
		return info, err
	}
	err = durable.Create(path, nil, 0o600)
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return nil, err
	}
	return os.Stat(path)
}

// prepare checks whose file this is, and gives an empty one its tables.
func (j *Journal) prepare() error {
	empty, err := j.check()
	if err != nil || !empty {
		return err
	}
	// SQLite does not wait for other processes when it changes the log's mode, so they take turns here.
	unlock, err := durable.Lock(j.path)
	if err != nil {
		return err
	}
	defer unlock()
	empty, err = j.check()
	if err != nil || !empty {
		return err
	}
	if err := j.useWriteAheadLog(); err != nil {
		return j.failed(err)
	}
	return j.createTables()
}

func (j *Journal) createTables() error {
	return j.transact(func(tx *sql.Tx) error {
		if _, err := tx.Exec(schema); err != nil {
			return err
		}
		_, err := tx.Exec(`INSERT INTO owner VALUES (?, ?)`, j.owner, rand.Text())
		return err
	})
}

// Empty returns a journal in memory, which stands in for one that has never been made.
func Empty() (*Journal, error) {
	db, err := sql.Open("sqlite", ":memory:")
	if err != nil {
		return nil, err
	}
	db.SetMaxOpenConns(1) // each connection would have a database of its own
	j := &Journal{db: db}
	return j, j.createTables()
}

// Generation is a random text that changes whenever the journal forgets a call. So of two exports with
// the same generation, the later holds all that the earlier does.
func (j *Journal) Generation() (generation string, err error) {
	err = j.db.QueryRow(`SELECT generation FROM owner`).Scan(&generation)
	return generation, j.failed(err)
}

// useWriteAheadLog makes a commit one flush, and lets a listing run beside a till.
func (j *Journal) useWriteAheadLog() error {
	const tries, pause = 100, 10 * time.Millisecond
	var err error
	for range tries { // another process may be looking at the empty file
		_, err = j.db.Exec(`PRAGMA journal_mode = WAL`)
		if err == nil {
			break
		}
		time.Sleep(pause)
	}
	return err
}

// check refuses any file but an empty one or this key store's journal.
func (j *Journal) check() (empty bool, err error) {
	var application, version, tables int
	err = j.db.QueryRow(`SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
		FROM pragma_application_id, pragma_user_version`).Scan(&application, &version, &tables)
	failure, fromSQLite := errors.AsType[*sqlite.Error](err)
	switch {
	case fromSQLite && failure.Code() == sqlite3.SQLITE_NOTADB:
		return false, j.notAJournal()
	case err != nil:
		return false, j.failed(err)
	case application == 0 && tables == 0:
		return true, nil
	case application != applicationID:
		return false, j.notAJournal()
	case version > Version:
		return false, fault.Newer("journal", version, Version)
	}
	var owner string
	if err := j.db.QueryRow(`SELECT id FROM owner`).Scan(&owner); err != nil {
		return false, j.failed(err)
	}
	if owner != j.owner {
		return false, fault.New(fault.Input, "%s is the journal of another key store (%s)", text.Escape(j.path), text.Escape(owner)).Because(ReasonForeign)
	}
	return false, nil
}

// IsJournal reports whether a file that starts with these bytes, 72 or more, is a journal.
func IsJournal(start []byte) bool {
	return len(start) >= 72 && bytes.HasPrefix(start, []byte("SQLite format 3")) && binary.BigEndian.Uint32(start[68:]) == applicationID
}

// Close closes the file.
func (j *Journal) Close() error { return j.db.Close() }

func (j *Journal) notAJournal() error {
	return fault.New(fault.Input, "%s is not a journal, and is left as it is", text.Escape(j.path)).Because(ReasonForeign)
}

// failed names the journal in an error of SQLite's. It passes nil on.
func (j *Journal) failed(err error) error {
	if err == nil {
		return nil
	}
	return fault.New(fault.Other, "journal %s: %w", text.Escape(j.path), err).Because(ReasonUnusable)
}
