package reader

import (
	"context"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// MockExtension ends the name of each file that a folder presents.
const MockExtension = ".tag"

// mockPoll is how often a path is looked at while waiting for a mock tag.
const mockPoll = 50 * time.Millisecond

func errNoMock(path string) error {
	return fault.New(fault.NoTag, "no mock tag at %s", text.Escape(path)).
		Hint("make one with `rfidctl mock new PATH`; a folder presents its files named *%s", MockExtension)
}

// mockFiles lists the tags at path in the order of their names. A missing path has none.
func mockFiles(path string) (files []string, folder bool, err error) {
	if path == "" {
		return nil, false, fault.New(fault.Input, "the reader %s needs a path", MockPrefix).Hint("write it as %sPATH", MockPrefix)
	}
	info, err := os.Stat(path)
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return nil, false, nil
	case err != nil:
		return nil, false, fault.New(fault.NoTag, "%w", err)
	case !info.IsDir():
		return []string{path}, false, nil
	}
	entries, err := os.ReadDir(path)
	for _, entry := range entries {
		if name := entry.Name(); !entry.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), MockExtension) {
			files = append(files, filepath.Join(path, name))
		}
	}
	return files, true, err
}

// pause waits for the next look at a path, and reports whether ctx is still live.
func pause(ctx context.Context) bool {
	select {
	case <-ctx.Done():
		return false
	case <-time.After(mockPoll):
		return true
	}
}

func (s *Source) oneMock(ctx context.Context, path string) (*Tag, error) {
	deadline := time.Now().Add(s.Wait)
	for {
		files, _, err := mockFiles(path)
		switch {
		case err != nil:
			return nil, err
		case len(files) == 1:
			return s.openMock(files[0])
		case len(files) > 1:
			return nil, fault.New(fault.Input, "%s holds %d mock tags, and this command works on one", text.Escape(path), len(files)).
				Hint("name one, as in --reader %s%s; `rfidctl batch` and `rfidctl tag watch` take a folder", MockPrefix, text.Escape(files[0]))
		case !time.Now().Before(deadline):
			return nil, errNoMock(path)
		case !pause(ctx):
			return nil, ctx.Err()
		}
	}
}

func (s *Source) openMock(path string) (*Tag, error) {
	file, err := mockcard.Open(path)
	if err != nil {
		return nil, err
	}
	tag := s.observe(&tearing{Transport: file, source: s})
	if err := s.choose(tag); err != nil {
		return nil, errors.Join(err, tag.Close())
	}
	return &Tag{tag, MockPrefix + path}, nil
}

// eachMock presents each file once. A file that leaves the folder and comes back arrives again.
func (s *Source) eachMock(ctx context.Context, path string, serve Serve) error {
	var present []string
	for {
		files, folder, err := mockFiles(path)
		if err != nil {
			return err
		}
		for _, file := range files {
			if ctx.Err() != nil {
				break
			}
			if _, stayed := slices.BinarySearch(present, file); !stayed {
				if err := s.serveMock(file, serve); err != nil {
					return err
				}
			}
		}
		switch waits := s.Wait > 0 || s.Linger && folder; {
		case s.Linger && !folder && len(files) == 1 && ctx.Err() == nil:
			continue
		case len(files) == 0 && !waits:
			return errNoMock(path)
		case !waits || !pause(ctx):
			return nil
		}
		present = files
	}
}

func (s *Source) serveMock(file string, serve Serve) error {
	tag, err := s.openMock(file)
	if err == nil {
		serve(tag.Reader, tag, nil)
		return tag.Close()
	}
	serve(MockPrefix+file, nil, err)
	return nil
}

// tearing is a mock tag that may leave the field.
type tearing struct {
	apdu.Transport
	source *Source
	gone   bool
}

func (t *tearing) Transmit(command []byte) ([]byte, error) {
	if t.gone {
		return nil, apdu.ErrRemoved
	}
	answer, err := t.Transport.Transmit(command)
	if t.gone = t.source.sent.Add(1) == int64(t.source.Tear); t.gone {
		return nil, apdu.ErrRemoved
	}
	return answer, err
}
