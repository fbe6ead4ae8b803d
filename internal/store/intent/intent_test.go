package intent

import (
	"errors"
	"path/filepath"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

var (
	tag        = tagid.ID{0xc0, 0xff, 0xee}
	errTorn    = fault.New(fault.Torn, "torn")
	errRefused = fault.New(fault.Refused, "refused")
)

func attempt(t *testing.T, in Intent, outcome error) {
	t.Helper()
	if err := in.Around(func() error { return outcome }, nil); !errors.Is(err, outcome) {
		t.Fatalf("got %v, want %v", err, outcome)
	}
}

func TestANoteStaysOnlyWhileTheOutcomeIsUnknown(t *testing.T) {
	start := time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	folder := Folder{KeyStore: filepath.Join(t.TempDir(), "store"), Now: start}
	update := func(values string) Intent { return folder.For(tag, "update").About([]byte(values)) }

	attempt(t, update("a"), errRefused)
	if update("a").Open {
		t.Fatal("a refusal left a note")
	}
	torn := update("a")
	attempt(t, torn, errTorn)

	// Refused attempts, at the same change or another, leave the note and its age alone.
	folder.Now = start.Add(time.Hour)
	attempt(t, update("a"), errRefused)
	attempt(t, update("b"), errRefused)
	if in := update("a"); !in.Open || in.Value != torn.Value || !in.Noted.Equal(start) {
		t.Fatalf("got %+v, want the note of %v", in, start)
	}
	if found := folder.Any("update"); found.Tag.String() != tag.String() {
		t.Errorf("Any found tag %s", found.Tag)
	}

	attempt(t, update("a"), nil)
	if folder.Any("update").Open {
		t.Error("a finished change left a note")
	}
}

func FuzzParse(f *testing.F) {
	f.Add("rfidctl-intent 1 000102030405060708090a0b0c0d0e0f\n")
	f.Add("rfidctl-intent 2")
	f.Fuzz(func(t *testing.T, source string) {
		value, err := parse(source)
		if err != nil && (!value.IsZero() || fault.KindOf(err) != fault.Input) {
			t.Fatalf("got %s with %v", value, err)
		}
	})
}
