package durable

import (
	"errors"
	"io/fs"
	"os"
	"os/exec"
	"path/filepath"
	"syscall"
	"testing"
)

const childPath = "DURABLE_TEST_PATH"

// runChild runs the current test again in a child process, with childPath set.
func runChild(t *testing.T, path string) ([]byte, error) {
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), childPath+"="+path)
	return cmd.CombinedOutput()
}

func TestFailedWriteKeepsTheOldFile(t *testing.T) {
	if path := os.Getenv(childPath); path != "" {
		const limit = 1 << 20
		must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &syscall.Rlimit{Cur: limit, Max: limit}))
		big := make([]byte, 2*limit)
		for _, err := range []error{Replace(path, big, 0o600), Create(path+".new", big, 0o600)} {
			if !errors.Is(err, syscall.EFBIG) {
				t.Errorf("got %v", err)
			}
		}
		return
	}
	path := filepath.Join(t.TempDir(), "file")
	must(t, Create(path, []byte("old"), 0o600))
	if out, err := runChild(t, path); err != nil {
		t.Errorf("%v\n%s", err, out)
	}
	wantAlone(t, path, "old")
}

func TestKillsLeaveOneLeftoverAtMost(t *testing.T) {
	if path := os.Getenv(childPath); path != "" {
		must(t, write(path, []byte("lost"), access{0o644, path}, func(_, _ string) error { return syscall.Kill(os.Getpid(), syscall.SIGKILL) }))
	}
	path := filepath.Join(t.TempDir(), "file")
	must(t, Create(path, []byte("old"), 0o600))
	for range 3 {
		_, err := runChild(t, path)
		got, _ := os.ReadFile(path)
		if entries, _ := os.ReadDir(filepath.Dir(path)); err == nil || string(got) != "old" || len(entries) != 2 {
			t.Fatalf("after a kill (%v): %q in %v", err, got, entries)
		}
	}
	must(t, Replace(path, []byte("new"), 0o600))
	wantAlone(t, path, "new")
	if info, _ := os.Stat(path); info.Mode().Perm() != 0o600 {
		t.Errorf("mode %v", info.Mode())
	}
}

func TestEachWayToPublishKeepsAnExistingFile(t *testing.T) {
	for name, rename := range map[string]func(from, to string) error{
		"any": renameNew, "link": renameByLink, "placeholder": renameOverPlaceholder,
	} {
		path := filepath.Join(t.TempDir(), name)
		must(t, write(path, []byte("first"), access{0o600, path}, rename))
		if err := write(path, []byte("second"), access{0o600, path}, rename); !errors.Is(err, fs.ErrExist) {
			t.Errorf("%s: %v", name, err)
		}
		wantAlone(t, path, "first")
	}
}
