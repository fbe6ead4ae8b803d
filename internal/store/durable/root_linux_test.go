package durable

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/need"
)

const service = 4242

// plant writes a file that belongs to the service.
func plant(t *testing.T, path, contents string) {
	t.Helper()
	if os.Geteuid() != 0 {
		t.Skip("only root writes for other users")
	}
	must(t, os.WriteFile(path, []byte(contents), 0o600))
	must(t, os.Chown(path, service, service))
}

func wantOwner(t *testing.T, want uint32, paths ...string) {
	t.Helper()
	for _, path := range paths {
		info, err := os.Stat(path)
		must(t, err)
		if got := ownerOf(info); got.Uid != want || got.Gid != want {
			t.Errorf("%s belongs to %d:%d, want %d", path, got.Uid, got.Gid, want)
		}
	}
}

func TestRootLeavesAServiceItsFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	plant(t, "gate.keystore", "old")
	plant(t, "band.tag", "tag")
	for _, path := range []string{"gate.keystore", ".band.tag"} {
		unlock, err := Lock(path)
		must(t, err)
		unlock()
	}
	must(t, Replace("gate.keystore", []byte("new"), 0o600))
	must(t, Create("gate.keystore.ledger", nil, 0o600))
	must(t, Mkdir("gate.keystore.pending"))
	must(t, Mkdir("gate.keystore.pending"))
	must(t, Replace("gate.keystore.pending/note", []byte("note"), 0o600))
	must(t, CreateFor("gate.keystore", "new.key", nil, 0o600))
	successor, err := CreateSuccessor("next", "band.tag")
	must(t, err)
	must(t, successor.Close())
	wantOwner(t, service, "next", "gate.keystore", "gate.keystore.lock", ".band.tag.lock", "gate.keystore.ledger",
		"gate.keystore.pending", "gate.keystore.pending/note", "new.key")

	must(t, Create("root.key", nil, 0o600))
	wantOwner(t, 0, "root.key")
}

func TestRootGivesNothingAwayInASharedFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	must(t, os.Chmod(".", os.ModeSticky|0o777))
	plant(t, "secret", "bait")
	plant(t, "empty", "")
	must(t, Create("secret.key", []byte("key"), 0o600))
	must(t, Replace("empty", []byte("key"), 0o600))
	wantOwner(t, 0, "secret.key", "empty")
}

func TestAFileMountedAlone(t *testing.T) {
	if dir := os.Getenv(childPath); dir != "" {
		checkMountedAlone(t, dir)
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), childPath+"="+t.TempDir())
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	out, err := cmd.CombinedOutput()
	if _, ran := errors.AsType[*exec.ExitError](err); ran {
		t.Fatalf("%v\n%s", err, out)
	}
	if err != nil {
		need.Missing(t, err)
	}
}

func checkMountedAlone(t *testing.T, dir string) {
	outside, inside, link := filepath.Join(dir, "outside"), filepath.Join(dir, "in side"), filepath.Join(dir, "link")
	must(t, Create(outside, []byte("old"), 0o600))
	must(t, Create(inside, nil, 0o600))
	must(t, os.Symlink(inside, link))
	must(t, syscall.Mount(outside, inside, "", syscall.MS_BIND, ""))
	for path, want := range map[string]bool{inside: true, link: true, outside: false, "/": false, dir + "/none": false} {
		if MountedAlone(path) != want || listedAsMount(path) != want {
			t.Errorf("%s: statx says %t and mountinfo %t, want %t", path, MountedAlone(path), listedAsMount(path), want)
		}
	}
	err := Replace(link, []byte("new"), 0o600)
	if !errors.Is(err, ErrMountedAlone) || !strings.Contains(fault.HintOf(err), "mount the folder") {
		t.Errorf("got %v, with the hint %q", err, fault.HintOf(err))
	}
	got, _ := os.ReadFile(outside)
	entries, _ := os.ReadDir(dir)
	if string(got) != "old" || len(entries) != 3 {
		t.Errorf("the refusal left %q among %v", got, entries)
	}
}
