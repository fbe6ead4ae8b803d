// Package keystore keeps a domain's secrets at rest: one file, encrypted with age, that holds
// versioned JSON. The standard age tool opens it.
//
// Changes are atomic and durable, and processes that share a store take turns, so none loses
// another's change.
package keystore

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"sync"

	"github.com/rfidctl/rfidctl/internal/store/durable"
)

// Version is the newest version of the format that this package reads and writes. A store is written
// in the lowest version that holds its contents: see Contents.FormatVersion.
const Version = 2

// MaxSize is the size of the largest store: room for over 100,000 tokens.
const MaxSize = 64 << 20

// Errors match these with errors.Is, or fs.ErrNotExist or fs.ErrExist.
var (
	ErrWrongLock = errors.New("wrong passphrase or identity")
	ErrDamaged   = errors.New("not a key store, or a damaged one")
	ErrNewer     = errors.New("the key store was written by a newer version of rfidctl")
	ErrTooLarge  = errors.New("the key store is over a limit")
)

// A Store is an open key store. It is safe for concurrent use.
type Store struct {
	path string

	mu        sync.Mutex
	lock      Lock
	file      []byte // as last read or written
	plaintext []byte
	contents  *Contents
}

// Create writes a new store with mode 0600. It never replaces a file.
func Create(path string, lock Lock, contents *Contents) (*Store, error) {
	plaintext, err := encode(contents)
	if err != nil {
		return nil, err
	}
	// The store keeps a copy, which the caller cannot change.
	contents, err = decode(plaintext)
	if err != nil {
		return nil, err
	}
	s := &Store{path: path}
	if err := s.save(durable.Create, lock, plaintext, contents); err != nil {
		return nil, err
	}
	return s, nil
}

// Open reads and unlocks a store.
func Open(path string, lock Lock) (*Store, error) {
	s := &Store{path: path, lock: lock}
	if err := s.load(); err != nil {
		return nil, err
	}
	return s, nil
}

// Path returns the store's file name.
func (s *Store) Path() string { return s.path }

// Format keeps a store's secrets out of logs and errors.
func (s *Store) Format(f fmt.State, _ rune) { fmt.Fprintf(f, "key store %s", s.path) }

// Contents returns the store as last read or written. The caller must not change it, and nothing
// else will: after a change, Contents returns another pointer.
func (s *Store) Contents() *Contents {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.contents
}

// Reload picks up what other processes have saved. If there is nothing, it costs one short read.
func (s *Store) Reload() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.unchanged() {
		return nil
	}
	return s.load()
}

// unchanged compares the start of the file, which age draws afresh at each save. Size, time and inode
// can all repeat when saves follow one another quickly.
func (s *Store) unchanged() bool {
	f, err := durable.Open(s.path)
	if err != nil {
		return false
	}
	defer f.Close()
	start := make([]byte, min(len(s.file), 1024))
	_, err = io.ReadFull(f, start)
	return err == nil && bytes.HasPrefix(s.file, start)
}

// Update calls change on a copy of the latest contents, and saves the copy if change returns nil.
// When Update returns nil the change is on disk. change must not call the store's methods, nor use
// the copy after it returns.
func (s *Store) Update(change func(*Contents) error) error {
	return s.locked(func() error {
		contents, err := decode(s.plaintext)
		if err != nil {
			return err
		}
		if err := change(contents); err != nil {
			return err
		}
		plaintext, err := encode(contents)
		if err != nil {
			return err
		}
		if bytes.Equal(plaintext, s.plaintext) {
			return nil
		}
		return s.save(durable.Replace, s.lock, plaintext, contents)
	})
}

// ChangeLock saves the store under another passphrase or identity.
func (s *Store) ChangeLock(lock Lock) error {
	return s.locked(func() error { return s.save(durable.Replace, lock, s.plaintext, s.contents) })
}

// locked runs f with the file to itself and freshly read.
func (s *Store) locked(f func() error) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	unlock, err := durable.Lock(s.path)
	if err != nil {
		return err
	}
	defer unlock()
	if err := s.load(); err != nil {
		return err
	}
	return f()
}

func (s *Store) save(write func(string, []byte, fs.FileMode) error, lock Lock, plaintext []byte, contents *Contents) error {
	file, err := lock.seal(plaintext, contents.Recovery)
	if err != nil {
		return err
	}
	if len(file) > MaxSize {
		return errTooBig
	}
	if err := write(s.path, file, 0o600); err != nil {
		return err
	}
	s.lock, s.file, s.plaintext, s.contents = lock, file, plaintext, contents
	return nil
}

func (s *Store) load() error {
	file, err := read(s.path)
	if err != nil {
		return err
	}
	if s.contents != nil && bytes.Equal(file, s.file) {
		return nil // unlocking it again could cost half a second
	}
	plaintext, lock, err := s.lock.open(file)
	if err != nil {
		return err
	}
	contents, err := decode(plaintext)
	if err != nil {
		return err
	}
	if s.contents != nil && contents.SigningKey != s.contents.SigningKey {
		return fmt.Errorf("%w: another domain's was put in its place while it was open", ErrDamaged)
	}
	s.lock, s.file, s.plaintext, s.contents = lock, file, plaintext, contents
	return nil
}

var errTooBig = fmt.Errorf("%w: it may have %d MiB", ErrTooLarge, MaxSize>>20)

func read(path string) ([]byte, error) {
	// Opening a named pipe would wait for a writer.
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return nil, ErrDamaged
	}
	f, err := durable.Open(path)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() > MaxSize {
		return nil, errTooBig
	}
	file := make([]byte, info.Size())
	_, err = io.ReadFull(f, file)
	return file, err
}
