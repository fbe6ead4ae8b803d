// Package mockcard keeps a mock tag in a file.
package mockcard

import (
	"bytes"
	"crypto/rand"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A File is a mock tag that lives in a file, held by this process until Close. A change is in the
// file before the tag answers, so a killed process loses no more than a card would.
type File struct {
	tag    *mocktag.Tag // nil after Close
	path   string
	saved  []byte
	wrote  bool
	unlock func()
}

// Create writes a blank tag to a new file.
func Create(path string, capacity protocol.Capacity) error {
	t, err := mocktag.New(capacity, rand.Reader)
	if err != nil {
		return fault.New(fault.Input, "%w", err)
	}
	return durable.Create(path, t.Encode(), 0o600)
}

// Open puts the tag at path on the reader, after any other process that has it there.
func Open(path string) (*File, error) {
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, fault.New(fault.NoTag, "no mock tag at %s", text.Escape(path)).
			Hint("make one with `rfidctl mock new PATH`")
	} else if err != nil {
		return nil, err
	}
	f := &File{path: target}
	if f.unlock, err = durable.Lock(f.hidden()); err != nil {
		return nil, err
	}
	source, err := text.ReadFile(target, mocktag.MaxFile)
	if err == nil {
		if f.tag, err = mocktag.Decode([]byte(source), rand.Reader); err != nil {
			err = fmt.Errorf("%s: %w", text.Escape(path), err)
		}
	}
	if err != nil {
		f.unlock()
		return nil, err
	}
	f.saved = f.tag.Encode()
	return f, nil
}

// hidden is the stem of the lock and the temporary file, which stay out of a folder's listing.
func (f *File) hidden() string {
	return filepath.Join(filepath.Dir(f.path), "."+filepath.Base(f.path))
}

// Transmit runs one APDU and saves what it changed. If that cannot be saved, the change is undone.
func (f *File) Transmit(command []byte) ([]byte, error) {
	if f.tag == nil {
		return nil, apdu.ErrRemoved // without the lock, a write could undo another process's
	}
	answer, err := f.tag.Transmit(command)
	if err != nil {
		return nil, err
	}
	state := f.tag.Encode()
	if bytes.Equal(state, f.saved) {
		return answer, nil
	}
	if err := f.save(state); err != nil {
		f.tag, _ = mocktag.Decode(f.saved, rand.Reader) // Encode made it
		return nil, fault.New(fault.Other, "cannot save the mock tag: %w", err).
			Hint("check that its disk has free space and can be written")
	}
	f.saved, f.wrote = state, true
	return answer, nil
}

// save replaces the file. Close flushes it to disk once, where durable.Replace would for each APDU.
func (f *File) save(state []byte) error {
	temp := f.hidden() + ".tmp"
	os.Remove(temp) // a leftover must not lend the keys its permissions, or lead them elsewhere
	file, err := os.OpenFile(temp, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	_, err = file.Write(state)
	if err = errors.Join(err, file.Close()); err == nil {
		err = os.Rename(temp, f.path)
	}
	if err != nil {
		os.Remove(temp)
	}
	return err
}

// Reset takes the power away and gives it back.
func (f *File) Reset() {
	if f.tag != nil {
		f.tag.Reset()
	}
}

// Close flushes the file and lets go of it.
func (f *File) Close() error {
	if f.tag == nil {
		return nil
	}
	f.tag = nil
	defer f.unlock()
	if !f.wrote {
		return nil
	}
	file, err := os.OpenFile(f.path, os.O_WRONLY, 0)
	if err != nil {
		return err
	}
	return errors.Join(file.Sync(), file.Close())
}
