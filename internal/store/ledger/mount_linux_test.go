package ledger

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/rfidctl/rfidctl/internal/testkit/need"
)

// The test runs itself again in a mount namespace of its own, as a container would.
func TestFilesMountedAlone(t *testing.T) {
	const inside = "LEDGER_TEST_IN_NAMESPACE"
	if os.Getenv(inside) != "" {
		checkMountedFiles(t)
		return
	}
	cmd := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
	cmd.Env = append(os.Environ(), inside+"=1")
	cmd.SysProcAttr = &syscall.SysProcAttr{Unshareflags: syscall.CLONE_NEWNS}
	if os.Geteuid() != 0 {
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings = []syscall.SysProcIDMap{{HostID: os.Geteuid(), Size: 1}}
		cmd.SysProcAttr.GidMappings = []syscall.SysProcIDMap{{HostID: os.Getegid(), Size: 1}}
	}
	out, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		need.Missing(t, fmt.Sprint("no mount namespace: ", err))
	}
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
}

func checkMountedFiles(t *testing.T) {
	t.Chdir(t.TempDir())
	mount := func(source, target string) {
		must(t, os.WriteFile(target, nil, 0o600))
		must(t, syscall.Mount(source, target, "", syscall.MS_BIND, ""))
		t.Cleanup(func() { must(t, syscall.Unmount(target, syscall.MNT_DETACH)) })
	}
	shared := open(t, "shared", "a")
	record(t, shared, sequence(1)[0], taken("k"))
	must(t, shared.Close())
	mount("shared", "mounted")
	_, err := Open(ctx, "mounted", []byte("a"))
	wantReason(t, err, ReasonUnshareable, "mount the folder")
	equal(t, story(t, view(t, "mounted"), sequence(1)[0]), "owned: taken")

	must(t, os.WriteFile("empty", nil, 0o600))
	mount("empty", "new")
	_, err = view(t, "new").History(ctx, sequence(1)[0])
	wantReason(t, err, ReasonUnknownID, "no record")

	must(t, os.WriteFile("keystore", nil, 0o600))
	mount("keystore", "secret")
	equal(t, strings.Contains(fmt.Sprint(openBeside(t, "secret").Warnings), "knows none of the ids"), true)
}
