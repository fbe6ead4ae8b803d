package durable

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
)

// CheckFolder gives the error that a write to path would if its folder is missing, so that a command
// can fail before it changes anything.
func CheckFolder(path string) error {
	if _, err := os.Stat(folderOf(path)); err != nil {
		return failure("write", path, err)
	}
	return nil
}

// Mkdir makes a folder that only its owner may enter, unless it is there already. Like a file, a
// folder named after a key store goes to that store's owner when root makes it.
func Mkdir(path string) error {
	err := os.Mkdir(path, 0o700)
	if errors.Is(err, fs.ErrExist) {
		return nil
	}
	if err != nil {
		return failure("create", path, err)
	}
	if err := keepFolderOwner(path); err != nil {
		os.Remove(path)
		return failure("create", path, err)
	}
	if err := syncDir(folderOf(path)); err != nil {
		return failure("create", path, errUnsynced)
	}
	return nil
}

// folderOf is not filepath.Dir, which would cancel a ".." against a folder that is itself a link.
func folderOf(path string) string {
	dir, _ := filepath.Split(path)
	return dir + "."
}
