package mockcard

import (
	"bytes"
	"crypto/rand"
	"encoding/json"
	"errors"
	"io/fs"
	mathrand "math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

func write(t *testing.T, contents []byte) string {
	path := filepath.Join(t.TempDir(), "a tag")
	check(t, os.WriteFile(path, contents, 0o600))
	return path
}

func open(t *testing.T, path string) *File {
	f, err := Open(path)
	check(t, err)
	t.Cleanup(func() { f.Close() })
	return f
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

var ring = session.OneOff(protocol.DomainID{1}, protocol.Secret{2})

// fixture is the file of a tag that ring opens. It is the same at every call.
func fixture(t testing.TB) []byte {
	random := mathrand.NewChaCha8([32]byte{})
	tag, err := mocktag.New(protocol.DefaultCapacity(), random)
	check(t, err)
	check(t, session.Select(tag))
	opened, err := (&session.Link{Transport: tag, Random: random}).OpenDefault()
	check(t, err)
	entry, err := ring.Current.NewEntry(random, []byte{1})
	check(t, err)
	check(t, opened.Own(ring.Domain, entry, entry))
	return tag.Encode()
}

type tagState struct {
	Capacity protocol.Capacity
	Clock    protocol.Time
}

func stateOf(file []byte) (state tagState) {
	_ = json.Unmarshal(file, &state)
	return state
}

func onDisk(t *testing.T, path string) tagState {
	file, err := os.ReadFile(path)
	check(t, err)
	return stateOf(file)
}

// tick moves the tag's clock on by a second.
func tick(f *File) error {
	if err := session.Select(f); err != nil {
		return err
	}
	link := session.Link{Transport: f, Random: rand.Reader, Now: stateOf(f.saved).Clock + 1}
	_, err := link.Open(ring)
	return err
}

func TestCreate(t *testing.T) {
	path, capacity := filepath.Join(t.TempDir(), "tag"), protocol.Capacity{Domains: 2, Objects: 3, ObjectSize: 200}
	if err := Create(path, protocol.Capacity{}); fault.KindOf(err) != fault.Input {
		t.Errorf("with no capacity: %v", err)
	}
	if _, err := Open(path); fault.KindOf(err) != fault.NoTag {
		t.Errorf("opening what is not there: %v", err)
	}
	check(t, Create(path, capacity))
	if err := Create(path, protocol.DefaultCapacity()); !errors.Is(err, fs.ErrExist) {
		t.Errorf("over a tag: %v", err)
	}
	if got := onDisk(t, path).Capacity; got != capacity {
		t.Errorf("the capacity is %v", got)
	}
}

func TestAChangeIsInTheFileBeforeTheAnswer(t *testing.T) {
	// An editor has been at the file.
	path := write(t, slices.Concat([]byte("\ufeff"), bytes.ReplaceAll(fixture(t), []byte(","), []byte(",\r\n"))))
	f := open(t, path)
	before := onDisk(t, path).Clock
	check(t, os.WriteFile(f.hidden()+".tmp", []byte("left by a killed process"), 0o644))
	check(t, tick(f))
	if got := onDisk(t, path).Clock; got != before+1 {
		t.Errorf("the file's clock is %v", got)
	}
	if info, _ := os.Stat(path); runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("the file's mode is %v", info.Mode())
	}
	check(t, f.Close())
	f.Reset()
	if _, err := f.Transmit([]byte{0, 0xA4, 4, 0}); !errors.Is(err, apdu.ErrRemoved) {
		t.Errorf("after Close: %v", err)
	}
}

func TestAChangeThatCannotBeSavedIsUndone(t *testing.T) {
	path := write(t, fixture(t))
	f := open(t, path)
	check(t, os.MkdirAll(filepath.Join(f.hidden()+".tmp", "in the way"), 0o700))
	if err := tick(f); err == nil || !strings.Contains(err.Error(), "cannot save") {
		t.Errorf("got %v", err)
	}
	if !bytes.Equal(f.chip.Encode(), fixture(t)) || onDisk(t, path) != stateOf(fixture(t)) {
		t.Error("the tag changed")
	}
	check(t, os.RemoveAll(f.hidden()+".tmp"))
	check(t, tick(f))
}

func TestReadersTakeTurnsEvenThroughALink(t *testing.T) {
	const taps = 8
	path := write(t, fixture(t))
	link := filepath.Join(t.TempDir(), "link")
	if err := os.Symlink(path, link); err != nil {
		t.Skip(err)
	}
	want := onDisk(t, path).Clock + taps
	var readers sync.WaitGroup
	for _, name := range slices.Repeat([]string{path, link}, taps/2) {
		readers.Go(func() {
			f, err := Open(name)
			if err == nil {
				err = errors.Join(tick(f), f.Close())
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	readers.Wait()
	if got := onDisk(t, path).Clock; got != want {
		t.Errorf("the clock is %v, want %v", got, want)
	}
}

func TestADamagedFileIsNamedAndLeftAlone(t *testing.T) {
	damaged := fixture(t)[:100]
	path := write(t, damaged)
	for range 2 { // the first try must let go of the lock
		if _, err := Open(path); !errors.Is(err, mocktag.ErrNotATag) || !strings.Contains(err.Error(), "a tag: ") {
			t.Errorf("got %v", err)
		}
	}
	if got, _ := os.ReadFile(path); !bytes.Equal(got, damaged) {
		t.Error("the file changed")
	}
}
