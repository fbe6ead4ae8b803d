package durable

import (
	"bytes"
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// wantAlone checks a file's contents, and that nothing else is in its folder.
func wantAlone(t *testing.T, path, want string) {
	t.Helper()
	got, err := os.ReadFile(path)
	entries, _ := os.ReadDir(filepath.Dir(path))
	if string(got) != want || err != nil || len(entries) != 1 {
		t.Errorf("got %.20q, %v, in a folder of %v; want %q alone", got, err, entries, want)
	}
}

func TestCreateThenReplace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "a b"+strings.Repeat("c", 250))
	must(t, Create(path, []byte("one"), 0o600))
	if err := Create(path, []byte("two"), 0o600); !errors.Is(err, fs.ErrExist) || fault.KindOf(err) != fault.Input {
		t.Errorf("second Create: %v", err)
	}
	wantAlone(t, path, "one")
	must(t, Replace(path, []byte("three"), 0o600))
	wantAlone(t, path, "three")
}

func TestBadPathsAreInputErrors(t *testing.T) {
	dir := t.TempDir()
	missing := filepath.Join(dir, "no", "file")
	_, lockErr := Lock(missing)
	for _, err := range []error{
		Create(missing, nil, 0o600), Replace(missing, nil, 0o600), Create(dir, nil, 0o600), Replace(dir, nil, 0o600), lockErr,
	} {
		if fault.KindOf(err) != fault.Input || !strings.Contains(err.Error(), dir) || strings.Contains(err.Error(), ".tmp") {
			t.Errorf("got %v", err)
		}
	}
}

func TestParallelWritersNeverMix(t *testing.T) {
	path := filepath.Join(t.TempDir(), "file")
	var created atomic.Int32
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			data := bytes.Repeat([]byte{byte(i)}, 1<<16)
			if err := Create(path, data, 0o600); err == nil {
				created.Add(1)
			} else if !errors.Is(err, fs.ErrExist) {
				t.Error(err)
			}
			for range 20 {
				err := Replace(path, data, 0o600)
				if got, _ := os.ReadFile(path); err != nil || len(got) != len(data) || bytes.Count(got, got[:1]) != len(data) {
					t.Errorf("read %d bytes after Replace: %v", len(got), err)
				}
			}
		})
	}
	wg.Wait()
	if created.Load() != 1 {
		t.Errorf("%d writers created the file", created.Load())
	}
}

func TestLockLosesNoUpdate(t *testing.T) {
	path := filepath.Join(t.TempDir(), "counter")
	var wg sync.WaitGroup
	for range 20 {
		wg.Go(func() {
			unlock, err := Lock(path)
			if err != nil {
				t.Error(err)
				return
			}
			defer unlock()
			old, _ := os.ReadFile(path)
			n, _ := strconv.Atoi(string(old))
			if err := Replace(path, []byte(strconv.Itoa(n+1)), 0o600); err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	if got, _ := os.ReadFile(path); string(got) != "20" {
		t.Errorf("counted to %s", got)
	}
}

func TestSymbolicLinks(t *testing.T) {
	target, link := filepath.Join(t.TempDir(), "target"), filepath.Join(t.TempDir(), "link")
	relative, err := filepath.Rel(filepath.Dir(link), target)
	must(t, err)
	must(t, os.Symlink(relative, link))
	if err := Create(link, nil, 0o600); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Create on a dangling link: %v", err)
	}
	for _, data := range []string{"new", "replaced"} {
		must(t, Replace(link, []byte(data), 0o600))
		wantAlone(t, target, data)
	}
	unlock, err := Lock(link)
	must(t, err)
	defer unlock()
	if _, err := lock(target, 20*time.Millisecond); !errors.Is(err, errBusy) {
		t.Errorf("locking the target of a locked link: %v", err)
	}
}
