// Package durable writes files so that a crash, a kill or a full disk leaves either the old
// contents or the new, and lets processes take turns on a file.
package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Create writes a new file. If anything is at path already, even a dangling symbolic link, it is
// left alone and the error matches fs.ErrExist.
func Create(path string, data []byte, perm fs.FileMode) error {
	err := write(path, data, perm, renameNew)
	if err == nil {
		return nil
	}
	// In a read-only folder or on a full disk, too, that the file exists is what matters.
	if _, statErr := os.Lstat(path); statErr == nil && !errors.Is(err, errUnsynced) {
		return fault.New(fault.Input, "cannot write %s: %w", text.Escape(path), fs.ErrExist).
			Hint("choose another name, or move that file away")
	}
	return failure("write", path, err)
}

// Replace writes a file, in place of the old one if there is one. A symbolic link stays, and its
// target is replaced.
func Replace(path string, data []byte, perm fs.FileMode) error {
	target, err := resolve(path)
	if err != nil {
		return failure("write", path, err)
	}
	if info, err := os.Lstat(target); err == nil && !info.Mode().IsRegular() {
		return fault.New(fault.Input, "cannot write %s: it is not an ordinary file", text.Escape(path)).
			Hint("name a file, not a folder or a device")
	}
	if err := write(target, data, perm, renameOver); err != nil {
		return failure("write", path, err)
	}
	return nil
}

var errUnsynced = errors.New("its folder could not be flushed to disk")

func write(path string, data []byte, perm fs.FileMode, publish func(from, to string) error) error {
	temp, err := claimTemp(path, perm)
	if err != nil {
		return err
	}
	defer temp.Close()
	if _, err = temp.Write(data); err == nil {
		err = temp.Sync()
	}
	if err == nil {
		err = publish(temp.Name(), path)
	}
	if err != nil {
		os.Remove(temp.Name())
		return err
	}
	if dir, _ := filepath.Split(path); syncDir(dir+".") != nil {
		return errUnsynced
	}
	return nil
}

// resolve follows symbolic links to the file that path names, which need not exist yet.
func resolve(path string) (string, error) {
	for range 40 {
		link, err := os.Readlink(path)
		if err != nil {
			return path, nil //nolint:nilerr // Not a link; any other trouble shows when the file is opened.
		}
		if !filepath.IsAbs(link) {
			// Not filepath.Join, which would cancel a ".." against a folder that is itself a link.
			dir, _ := filepath.Split(path)
			link = dir + link
		}
		path = link
	}
	return "", errors.New("its symbolic links form a loop")
}

// failure words an error in terms of the user's path rather than the temporary file's.
func failure(verb, path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	kind, hint := fault.Other, "check that the disk has free space and can be written, then try again"
	switch {
	case errors.Is(err, fs.ErrNotExist):
		kind, hint = fault.Input, "create its folder first, or choose another path"
	case errors.Is(err, fs.ErrPermission):
		kind, hint = fault.Input, "check the permissions of its folder, or choose another path"
	case errors.Is(err, errBusy):
		hint = "wait for the other command to finish, then try again"
	}
	return fault.New(kind, "cannot %s %s: %w", verb, text.Escape(path), err).Hint("%s", hint)
}
