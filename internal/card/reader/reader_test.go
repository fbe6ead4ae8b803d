package reader

import (
	"context"
	"errors"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

func folderOf(t *testing.T, names ...string) string {
	folder := t.TempDir()
	for _, name := range names {
		if err := mockcard.Create(filepath.Join(folder, name), protocol.DefaultCapacity()); err != nil {
			t.Fatal(err)
		}
	}
	return folder
}

func TestEachPresentsEveryFolderOnce(t *testing.T) {
	first, second := folderOf(t, "b.tag", "a.TAG", "notes.txt", ".hidden.tag"), folderOf(t, "c.tag")
	s := &Source{Names: []string{MockPrefix + first, MockPrefix + second, MockPrefix + first}, Tear: 100}
	var mu sync.Mutex
	var seen []string
	err := s.Each(t.Context(), func(reader string, tag apdu.Transport, err error) {
		mu.Lock()
		defer mu.Unlock()
		if err == nil && session.Select(tag) == nil {
			seen = append(seen, filepath.Base(reader))
		}
	}, nil)
	if slices.Sort(seen); err != nil || !slices.Equal(seen, []string{"a.TAG", "b.tag", "c.tag"}) {
		t.Errorf("%v, %v", seen, err)
	}
}

func TestLingeringServesWhatArrivesLater(t *testing.T) {
	folder, later := folderOf(t, "b.tag"), folderOf(t, "a.tag")
	ctx, stop := context.WithCancel(t.Context())
	defer stop()
	var seen []string
	err := (&Source{Names: []string{MockPrefix + folder}, Linger: true}).Each(ctx, func(reader string, _ apdu.Transport, _ error) {
		if seen = append(seen, filepath.Base(reader)); os.Rename(filepath.Join(later, "a.tag"), filepath.Join(folder, "a.tag")) != nil {
			stop()
		}
	}, nil)
	if err != nil || !slices.Equal(seen, []string{"b.tag", "a.tag"}) {
		t.Errorf("%v, %v", seen, err)
	}
}

func TestATornTagStaysAwayAndTheNextIsServed(t *testing.T) {
	var removed []bool
	err := (&Source{Names: []string{MockPrefix + folderOf(t, "a.tag", "b.tag")}, Tear: 2}).Each(t.Context(), func(_ string, tag apdu.Transport, _ error) {
		for range 2 {
			removed = append(removed, errors.Is(session.Select(tag), apdu.ErrRemoved))
		}
	}, nil)
	if err != nil || !slices.Equal(removed, []bool{true, true, false, false}) {
		t.Errorf("%v, %v", removed, err)
	}
}
