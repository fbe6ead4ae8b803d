package ledger

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// SQLite keeps a file's newest changes and its locks in files beside the name that it was given. Writers
// under two names would not see each other, and would give out the same ids. A symbolic link is no second
// name, since SQLite follows it first, but a hard link is, and so is a mount of the file alone.
//
// So a ledger is written under one name, its home, which it notes in itself. Any name may read it.

// A fileHome is one entry of one folder. Inode numbers, unlike a path, stay the same when the folder is moved
// or mounted into a container.
type fileHome struct {
	file  string // the file's inode number: a copy has another, and so has no home yet
	entry string // the folder's inode number, and the name in it
	path  string // for messages
}

const (
	// Readers of version 1 pass over this table.
	createHome = `CREATE TABLE IF NOT EXISTS rfidctl_home (file TEXT NOT NULL, entry TEXT NOT NULL, path TEXT NOT NULL)`
	hasHome    = `SELECT count(*) > 0 FROM sqlite_schema WHERE name = 'rfidctl_home'`
	selectHome = `SELECT file, entry, path FROM rfidctl_home WHERE file = $1`
)

// here returns the home that this name of the file would be.
func (s *sqlite) here() (fileHome, error) {
	path, err := filepath.EvalSymlinks(s.path)
	if err != nil {
		return fileHome{}, err
	}
	folder, err := os.Stat(filepath.Dir(path))
	if err != nil {
		return fileHome{}, err
	}
	return fileHome{file: fmt.Sprint(inode(s.file)), entry: fmt.Sprintf("%d/%s", inode(folder), filepath.Base(path)), path: path}, nil
}

// optionsForName returns how the file may be opened under this name, or refuses a writer.
func (s *sqlite) optionsForName(ctx context.Context, timeout time.Duration) (url.Values, error) {
	writing := writingOptions(lockPatience(timeout))
	mounted := durable.MountedAlone(s.path)
	if !mounted && hardLinks(s.file) == 1 {
		return writing, nil
	}
	// A mount cannot be a home: the other side cannot tell that there is one, and would write too.
	if mounted && s.access == toWrite {
		return nil, fault.New(fault.Input, "ledger %s is mounted as a single file, so lines outside this mount would not see which ids it gives out", s.name).
			Because(ReasonUnshareable).Hint("mount the folder that holds it instead, or share a PostgreSQL ledger")
	}
	here, err := s.here()
	if err != nil {
		return nil, err
	}
	noted := s.peekHome(ctx, here)
	if noted == nil && s.access == toWrite {
		noted, err = s.claimHome(ctx, here, timeout)
		if err != nil {
			return nil, err
		}
	}
	if !mounted && noted != nil && noted.entry == here.entry {
		return writing, nil
	}
	if s.access == toWrite {
		return nil, fault.New(fault.Input, "ledger %s is a hard link to %s, and lines that use that name would not see which ids it gives out", s.name, text.Escape(noted.path)).
			Because(ReasonUnshareable).Hint("use that name, or a symbolic link to it; if no line uses it any more, replace this file with a copy of itself")
	}

	s.onlyViews = true
	if noted == nil && exists(here.path+"-wal") { // the first release has changes here
		return url.Values{"mode": {"ro"}}, nil
	}
	return fileAlone(), nil
}

// fileAlone reads the file without its log. A log beside another name than the home is a backup's, and
// writing it back, as SQLite would, could damage the ledger.
func fileAlone() url.Values { return url.Values{"mode": {"ro"}, "immutable": {"1"}} }

// peekHome returns the home that the file itself names, or nil. What keeps the file from being read is
// reported by whoever opens it next.
func (s *sqlite) peekHome(ctx context.Context, here fileHome) *fileHome {
	db, err := openFile(s.path, fileAlone())
	if err != nil {
		return nil
	}
	defer db.Close()
	noted, _ := readHome(ctx, db, here)
	return noted
}

// claimHome makes this name the home of a file that has none, and returns the home that it then has.
// That takes the lock on the file itself, which every user holds a share of, under whichever name.
func (s *sqlite) claimHome(ctx context.Context, here fileHome, timeout time.Duration) (*fileHome, error) {
	giveUp := time.Now().Add(lockPatience(timeout))
	for {
		noted, err := s.tryClaim(ctx, here, timeout)
		if fault.ReasonOf(err) != ReasonBusy || time.Now().After(giveUp) {
			return noted, err
		}
		time.Sleep(20 * time.Millisecond)
		noted = s.peekHome(ctx, here) // whoever has the lock may have claimed it
		if noted != nil {
			return noted, nil
		}
	}
}

func (s *sqlite) tryClaim(ctx context.Context, here fileHome, timeout time.Duration) (noted *fileHome, err error) {
	options := writingOptions(0)
	options.Add("_pragma", "locking_mode(EXCLUSIVE)")
	db, err := openFile(s.path, options)
	if err != nil {
		return nil, err
	}
	defer db.Close() // which moves the note from the log into the file
	alone := &Ledger{backend: backend{db: db, engine: &sqlite{db: db, name: s.name}, name: s.name}}
	err = alone.change(ctx, timeout, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := hasTables(ctx, tx, alone); err != nil {
			return err
		}
		noted, err = readHome(ctx, tx, here)
		if err != nil || noted != nil {
			return err
		}
		noted = &here
		return here.write(ctx, tx)
	})
	return noted, err
}

// noteHome names this name as the home, for the day when the file gets another.
func (s *sqlite) noteHome(ctx context.Context, l *Ledger) error {
	here, err := s.here()
	if err != nil {
		return err
	}
	noted, err := readHome(ctx, s.db, here)
	if err != nil || (noted != nil && noted.entry == here.entry) {
		return err
	}
	if err := l.transact(ctx, writes, here.write); err != nil {
		return err
	}
	// Other names see the file alone, and not its log.
	_, err = s.db.ExecContext(ctx, `PRAGMA wal_checkpoint(FULL)`)
	return err
}

// A querier is a database or a transaction.
type querier interface {
	QueryRowContext(ctx context.Context, query string, args ...any) *sql.Row
}

// readHome returns nil if the file has no home.
func readHome(ctx context.Context, q querier, here fileHome) (*fileHome, error) {
	var present bool
	err := q.QueryRowContext(ctx, hasHome).Scan(&present)
	if err != nil || !present {
		return nil, err
	}
	var noted fileHome
	err = q.QueryRowContext(ctx, selectHome, here.file).Scan(&noted.file, &noted.entry, &noted.path)
	if errors.Is(err, sql.ErrNoRows) {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &noted, nil
}

func (h fileHome) write(ctx context.Context, tx *sql.Tx) error {
	if _, err := tx.ExecContext(ctx, createHome+`; DELETE FROM rfidctl_home`); err != nil {
		return err
	}
	_, err := tx.ExecContext(ctx, `INSERT INTO rfidctl_home VALUES ($1, $2, $3)`, h.file, h.entry, h.path)
	return err
}
