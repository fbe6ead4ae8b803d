package durable

import (
	"crypto/sha256"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"time"
)

// tempName gives each target one temporary name. The next write finds what a killed one left
// without listing the folder, which may hold a hundred thousand mock tags.
func tempName(path string) string {
	dir, base := filepath.Split(path)
	sum := sha256.Sum256([]byte(base))
	return fmt.Sprintf("%s.rfidctl-%x.tmp", dir, sum[:8])
}

// claimTemp creates path's temporary file and holds it until it is closed. Only a holder renames or
// removes the file, so one that nobody holds is a leftover.
func claimTemp(path string, perm fs.FileMode) (*os.File, error) {
	name := tempName(path)
	for deadline := time.Now().Add(patience); time.Now().Before(deadline); {
		f, err := hold(name, true, perm)
		if errors.Is(err, fs.ErrExist) {
			if err = removeLeftover(name); err == nil {
				continue
			}
		}
		if !errors.Is(err, errBusy) {
			return f, err
		}
		time.Sleep(retryDelay)
	}
	return nil, errBusy
}

func removeLeftover(name string) error {
	f, err := hold(name, false, 0)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	} else if err != nil {
		return err
	}
	defer f.Close()
	return os.Remove(name)
}

// hold opens name exclusively, and checks that its last holder did not move it meanwhile.
func hold(name string, create bool, perm fs.FileMode) (*os.File, error) {
	f, err := openExclusive(name, create, perm)
	if err != nil {
		return nil, err
	}
	held, err := f.Stat()
	if err == nil {
		if named, err := os.Lstat(name); err == nil && os.SameFile(held, named) {
			return f, nil
		}
		err = errBusy
	}
	f.Close()
	return nil, err
}
