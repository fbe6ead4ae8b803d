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
func claimTemp(path string, who access) (*os.File, error) {
	name := tempName(path)
	deadline := time.Now().Add(patience)
	for time.Now().Before(deadline) {
		temp, err := createTemp(name, who)
		if !errors.Is(err, errBusy) {
			return temp, err
		}
		time.Sleep(retryDelay)
	}
	return nil, errBusy
}

// createTemp is one attempt of claimTemp. It fails with errBusy if another writer is at work.
func createTemp(name string, who access) (*os.File, error) {
	temp, err := hold(name, &who)
	if !errors.Is(err, fs.ErrExist) {
		return temp, err
	}
	if err := removeLeftover(name); err != nil {
		return nil, err
	}
	temp, err = hold(name, &who)
	if errors.Is(err, fs.ErrExist) {
		return nil, errBusy
	}
	return temp, err
}

func removeLeftover(name string) error {
	leftover, err := hold(name, nil)
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	if err != nil {
		return err
	}
	defer leftover.Close()
	return os.Remove(name)
}

// hold opens name exclusively, and checks that its last holder did not move it meanwhile. It creates
// the file if it is given an access for it.
func hold(name string, create *access) (*os.File, error) {
	file, err := openExclusive(name, create)
	if err != nil {
		return nil, err
	}
	held, err := file.Stat()
	if err != nil {
		file.Close()
		return nil, err
	}
	named, err := os.Lstat(name)
	if err != nil || !os.SameFile(held, named) {
		file.Close()
		return nil, errBusy
	}
	return file, nil
}
