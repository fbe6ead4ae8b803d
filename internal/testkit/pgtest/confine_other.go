//go:build !linux

package pgtest

import (
	"errors"
	"os/exec"
	"syscall"
)

const immediateShutdown = syscall.SIGQUIT

func confine(*exec.Cmd) error { return errors.ErrUnsupported }
