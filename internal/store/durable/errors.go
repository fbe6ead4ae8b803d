package durable

import (
	"errors"
	"io/fs"
	"os"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// ReasonMountedAlone is the reason of an error that matches ErrMountedAlone.
const ReasonMountedAlone fault.Reason = "mounted-alone"

// ErrMountedAlone reports a file that cannot be replaced because it is a mount point. Writing into
// it instead would let a crash leave half a file, and its lock would not reach the mount's other side.
var ErrMountedAlone = errors.New("it is mounted as a single file, which cannot be replaced safely")

var (
	errBusy      = errors.New("another process has been holding it for a minute")
	errInUse     = errors.New("another program keeps it open, or it is read-only")
	errOtherUser = errors.New("it belongs to another user, who would be locked out of it")
	errUnsynced  = errors.New("its folder could not be flushed to disk")
)

// failure words an error in terms of the user's path rather than the temporary file's.
func failure(verb, path string, err error) error {
	cause := withoutPath(err)
	// The system's own word for this is "busy", or whatever is wrong with the folder around the mount.
	if !errors.Is(cause, errBusy) && MountedAlone(path) {
		cause = ErrMountedAlone
	}
	failed := func(kind fault.Kind) *fault.Error {
		return fault.New(kind, "cannot %s %s: %w", verb, text.Escape(path), cause)
	}
	switch {
	case errors.Is(cause, ErrMountedAlone):
		return failed(fault.Input).Because(ReasonMountedAlone).Hint("mount the folder that holds it instead; the file was left as it was")
	case errors.Is(cause, errOtherUser):
		return failed(fault.Input).Hint("run the command as the file's owner")
	case errors.Is(cause, errInUse):
		return failed(fault.Other).Hint("close the program that has it open, such as an editor or a backup, then try again")
	case errors.Is(cause, errBusy):
		return failed(fault.Other).Hint("wait for the other command to finish, then try again")
	case errors.Is(cause, fs.ErrNotExist):
		return failed(fault.Input).Hint("create its folder first, or choose another path")
	case errors.Is(cause, fs.ErrPermission):
		return failed(fault.Input).Hint("check the permissions of its folder, or choose another path")
	}
	return failed(fault.Other).Hint("check that the disk has free space and can be written, then try again")
}

func errNotAFile(path string, cause error) error {
	return fault.New(fault.Input, "cannot write %s: %w", text.Escape(path), cause).Hint("name a file, not a folder or a device")
}

func withoutPath(err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		return e.Err
	}
	if e, ok := errors.AsType[*os.LinkError](err); ok {
		return e.Err
	}
	return err
}
