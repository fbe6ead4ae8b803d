//go:build unix

package durable

import (
	"errors"
	"io/fs"
	"os"

	"golang.org/x/sys/unix"
)

func openExclusive(name string, create *access) (*os.File, error) {
	flags := os.O_RDWR | unix.O_NOFOLLOW
	var perm fs.FileMode
	if create != nil {
		flags |= os.O_CREATE | os.O_EXCL
		perm = create.perm
	}
	f, err := os.OpenFile(name, flags, perm)
	if err != nil {
		return nil, err
	}
	// Any other error means a file system without locks, which a lone writer can still use.
	if err := unix.Flock(int(f.Fd()), unix.LOCK_EX|unix.LOCK_NB); errors.Is(err, unix.EWOULDBLOCK) {
		f.Close()
		return nil, errBusy
	}
	return f, nil
}

func renameOver(from, to string) error { return os.Rename(from, to) }

// whenUnshared has nothing to wait for: here an open file stands in nobody's way.
func whenUnshared(try func() error) error { return try() }

// renameNew tries the ways to rename without replacing, best first: NFS has no exclusive rename,
// FAT has no hard links, and some FUSE file systems have neither.
func renameNew(from, to string) error {
	for _, rename := range []func(from, to string) error{renameExclusive, renameByLink} {
		err := rename(from, to)
		if err == nil || errors.Is(err, fs.ErrExist) {
			return err
		}
	}
	return renameOverPlaceholder(from, to)
}

func renameByLink(from, to string) error {
	if err := os.Link(from, to); err != nil {
		return err
	}
	os.Remove(from) // The file is published; the next write clears a leftover.
	return nil
}

// renameOverPlaceholder reserves the name first. A crash in between leaves an empty file, never a
// partial one.
func renameOverPlaceholder(from, to string) error {
	f, err := os.OpenFile(to, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o600)
	if err != nil {
		return err
	}
	f.Close()
	if err := os.Rename(from, to); err != nil {
		os.Remove(to)
		return err
	}
	return nil
}

func syncDir(dir string) error {
	folder, err := os.Open(dir)
	if errors.Is(err, fs.ErrPermission) {
		return nil // a write-only drop folder
	}
	if err != nil {
		return err
	}
	defer folder.Close()
	err = folder.Sync()
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, unix.EINVAL) || errors.Is(err, errors.ErrUnsupported) {
		return nil // some file systems cannot flush a folder
	}
	return err
}
