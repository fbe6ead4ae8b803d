package durable

import (
	"os"
	"path/filepath"
)

// CheckFolder gives the error that a write to path would if its folder is missing, so that a command
// can fail before it changes anything.
func CheckFolder(path string) error {
	dir, _ := filepath.Split(path)
	if _, err := os.Stat(dir + "."); err != nil {
		return failure("write", path, err)
	}
	return nil
}
