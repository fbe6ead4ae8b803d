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
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// MockExtension ends the name of each file that a folder presents.
const MockExtension = ".tag"

// ReasonSeveralMocks is why One refuses a folder. Its detail is a MockName.
const ReasonSeveralMocks fault.Reason = "several-mock-tags"

// A MockName is a reader's name that stands for one mock tag.
type MockName string

// mockPoll is how often a path is looked at while waiting for a mock tag.
const mockPoll = 50 * time.Millisecond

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
		name := entry.Name()
		if !entry.IsDir() && name[0] != '.' && strings.EqualFold(filepath.Ext(name), MockExtension) {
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
	var stale lyingFiles
	if s.Fresh {
		stale = filesLyingAt(path)
	}
	for {
		files, _, err := mockFiles(path)
		files = stale.passOver(files)
		switch {
		case err != nil:
			return nil, err
		case len(files) == 1:
			return s.openMock(files[0])
		case len(files) > 1:
			return nil, fault.New(fault.Input, "%s holds %d mock tags, and this command works on one", text.Escape(path), len(files)).
				Because(ReasonSeveralMocks).With(MockName(MockPrefix + files[0]))
		case !time.Now().Before(deadline) && len(stale) > 0:
			return nil, errStaleMock
		case !time.Now().Before(deadline):
			return nil, mockcard.Missing(path)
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
	err = s.choose(tag)
	if errors.As(err, new(apdu.Status)) {
		err = pcsc.ErrForeign // as on a real reader
	}
	if err != nil {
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
		if err := s.serveArrivals(ctx, files, present, serve); err != nil {
			return err
		}
		waits := s.Wait > 0 || s.Linger && folder
		switch {
		case s.Linger && !folder && len(files) == 1 && ctx.Err() == nil:
			continue // a single tag is presented again and again
		case len(files) == 0 && !waits:
			return mockcard.Missing(path)
		case !waits || !pause(ctx):
			return nil
		}
		present = files
	}
}

// serveArrivals serves the files that were not present at the last look, until ctx ends.
func (s *Source) serveArrivals(ctx context.Context, files, present []string, serve Serve) error {
	for _, file := range files {
		_, stayed := slices.BinarySearch(present, file)
		ended := ctx.Err() != nil
		if stayed || ended {
			continue
		}
		if err := s.serveMock(file, serve); err != nil {
			return err
		}
	}
	return nil
}

func (s *Source) serveMock(file string, serve Serve) error {
	tag, err := s.openMock(file)
	if err != nil {
		serve(MockPrefix+file, nil, err)
		return nil //nolint:nilerr // a bad file is set aside, and the next one is served
	}
	serve(tag.Reader, tag, nil)
	return tag.Close()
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
	t.gone = t.source.sent.Add(1) == int64(t.source.Tear)
	if t.gone {
		return nil, apdu.ErrRemoved
	}
	return answer, err
}
