// Package durable writes files so that a crash, a kill or a full disk leaves either the old
// contents or the new, and lets processes take turns on a file.
//
// A file whose mode admits only its owner gets an access list to that effect on Windows. What root
// writes for another user stays that user's: see owner_unix.go.
package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// maxLinks is how many symbolic links Linux follows in one path.
const maxLinks = 40

// Create writes a new file. If anything is at path already, even a dangling symbolic link, it is
// left alone and the error matches fs.ErrExist.
func Create(path string, data []byte, perm fs.FileMode) error {
	return CreateFor(path, path, data, perm)
}

// CreateFor is Create for a file that is of no use without the file at principal, such as a key
// store's identity. When root writes it, it goes to that file's owner.
func CreateFor(principal, path string, data []byte, perm fs.FileMode) error {
	err := write(path, data, access{perm, principal}, renameNew)
	if err == nil {
		return nil
	}
	if info, err := os.Stat(path); err == nil && !info.Mode().IsRegular() {
		return errNotAFile(path, fs.ErrExist)
	}
	// In a read-only folder or on a full disk, too, that the file exists is what matters.
	if exists(path) && !errors.Is(err, errUnsynced) {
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
		return errNotAFile(path, errors.New("it is not an ordinary file"))
	}
	if err := write(target, data, access{perm, target}, renameOver); err != nil {
		return failure("write", path, err)
	}
	return nil
}

// CreateSuccessor creates a private file for a caller that will fill it and Rename it to path by itself.
// It gets the owner or the access list that Replace would give it.
func CreateSuccessor(name, path string) (*os.File, error) {
	file, err := openExclusive(name, &access{0o600, path})
	if err != nil {
		return nil, err
	}
	if err := keepOwner(file, path); err != nil {
		file.Close()
		return nil, err
	}
	return file, nil
}

// Rename is os.Rename, which on Windows waits a while for other programs to close either file.
// It flushes nothing.
func Rename(from, to string) error { return renameOver(from, to) }

// Open is os.Open, which on Windows waits a while if the file is being replaced just now.
func Open(path string) (*os.File, error) {
	var file *os.File
	err := whenUnshared(func() (err error) {
		file, err = os.Open(path)
		return err
	})
	return file, err
}

// An access says who may use a new file.
type access struct {
	perm fs.FileMode
	like string // the path whose owner it keeps, which need not exist
}

// write fills a temporary file, flushes it, and only then lets publish give it its name.
func write(path string, data []byte, who access, publish func(from, to string) error) error {
	temp, err := claimTemp(path, who)
	if err != nil {
		return err
	}
	defer temp.Close()
	if err := fill(temp, data, who); err != nil {
		os.Remove(temp.Name())
		return err
	}
	if err := publish(temp.Name(), path); err != nil {
		os.Remove(temp.Name())
		return err
	}
	if err := syncDir(folderOf(path)); err != nil {
		return errUnsynced
	}
	return nil
}

func fill(temp *os.File, data []byte, who access) error {
	if err := keepOwner(temp, who.like); err != nil {
		return err
	}
	if _, err := temp.Write(data); err != nil {
		return err
	}
	return temp.Sync()
}

// resolve follows symbolic links to the file that path names, which need not exist yet.
func resolve(path string) (string, error) {
	for range maxLinks {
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

func exists(path string) bool {
	_, err := os.Lstat(path)
	return err == nil
}
