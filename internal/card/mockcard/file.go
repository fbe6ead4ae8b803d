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

// ReasonNoFile is the reason of a path at which there is no mock tag.
const ReasonNoFile fault.Reason = "no-mock-tag"

// Missing returns the error for such a path.
func Missing(path string) error {
	return fault.New(fault.NoTag, "no mock tag at %s", text.Escape(path)).Because(ReasonNoFile)
}

// A File is a mock tag or card that lives in a file, held by this process until Close. A change is in
// the file before the chip answers, so a killed process loses no more than a card would.
type File struct {
	chip   Chip // nil after Close
	path   string
	saved  []byte
	wrote  bool
	unlock func()
}

// Create writes a blank tag to a new file.
func Create(path string, capacity protocol.Capacity) error {
	tag, err := mocktag.New(capacity, rand.Reader)
	if err != nil {
		return fault.New(fault.Input, "%w", err)
	}
	return durable.Create(path, tag.Encode(), 0o600)
}

// CreateCard writes a card that has only its card manager to a new file.
func CreateCard(path string, model Model) error {
	card, err := New(model, rand.Reader)
	if err != nil {
		return err
	}
	return durable.Create(path, card.Encode(), 0o600)
}

// Open puts the chip at path on the reader, after any other process that has it there.
func Open(path string) (*File, error) {
	target, err := filepath.EvalSymlinks(path)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, Missing(path)
	}
	if err != nil {
		return nil, err
	}
	f := &File{path: target}
	f.unlock, err = durable.Lock(f.hidden())
	if err != nil {
		return nil, err
	}
	if err := f.read(path); err != nil {
		f.unlock()
		return nil, err
	}
	return f, nil
}

// read decodes the file, which errors call name.
func (f *File) read(name string) error {
	source, err := text.ReadFile(f.path, mocktag.MaxFile)
	if err != nil {
		return err
	}
	f.chip, err = Decode([]byte(source), rand.Reader)
	if err != nil {
		return fmt.Errorf("%s: %w", text.Escape(name), err)
	}
	f.saved = f.chip.Encode()
	return nil
}

// hidden is the stem of the lock and the temporary file, which stay out of a folder's listing.
func (f *File) hidden() string {
	return filepath.Join(filepath.Dir(f.path), "."+filepath.Base(f.path))
}

// Transmit runs one APDU and saves what it changed. If that cannot be saved, the change is undone.
func (f *File) Transmit(command []byte) ([]byte, error) {
	if f.chip == nil {
		return nil, apdu.ErrRemoved // without the lock, a write could undo another process's
	}
	answer, err := f.chip.Transmit(command)
	if err != nil {
		return nil, err
	}
	state := f.chip.Encode()
	if bytes.Equal(state, f.saved) {
		return answer, nil
	}
	if err := f.save(state); err != nil {
		f.chip, _ = Decode(f.saved, rand.Reader) // Encode made it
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
	if err := writeThenRename(temp, f.path, state); err != nil {
		os.Remove(temp)
		return err
	}
	return nil
}

func writeThenRename(temp, path string, state []byte) error {
	file, err := durable.CreateSuccessor(temp, path)
	if err != nil {
		return err
	}
	_, err = file.Write(state)
	if err := errors.Join(err, file.Close()); err != nil {
		return err
	}
	return durable.Rename(temp, path)
}

// Reset takes the power away and gives it back.
func (f *File) Reset() {
	if f.chip != nil {
		f.chip.Reset()
	}
}

// Close flushes the file and lets go of it.
func (f *File) Close() error {
	if f.chip == nil {
		return nil
	}
	f.chip = nil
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
