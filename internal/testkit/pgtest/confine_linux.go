package pgtest

import (
	"errors"
	"os"
	"os/exec"
	"syscall"
)

const (
	immediateShutdown = syscall.SIGQUIT
	nobody            = 65534
)

// confine makes cmd end with the test process and, since PostgreSQL refuses to run as root, gives it
// and its folder to an unprivileged user.
func confine(cmd *exec.Cmd) error {
	cmd.SysProcAttr = &syscall.SysProcAttr{Pdeathsig: immediateShutdown}
	if os.Geteuid() != 0 {
		return nil
	}
	err := os.Chown(cmd.Dir, nobody, nobody)
	if errors.Is(err, syscall.EINVAL) {
		// Root of a user namespace that has no other user: be nobody in a nested one.
		ids := []syscall.SysProcIDMap{{ContainerID: nobody, HostID: 0, Size: 1}}
		cmd.SysProcAttr.Cloneflags = syscall.CLONE_NEWUSER
		cmd.SysProcAttr.UidMappings, cmd.SysProcAttr.GidMappings = ids, ids
		return nil
	}
	cmd.SysProcAttr.Credential = &syscall.Credential{Uid: nobody, Gid: nobody}
	return err
}
