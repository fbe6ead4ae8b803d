package durable

import (
	"errors"
	"io/fs"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// openExclusive shuts out other writers by its share mode, which still lets the open file be renamed.
func openExclusive(name string, create bool, _ fs.FileMode) (*os.File, error) {
	wide, err := windows.UTF16PtrFromString(name)
	if err != nil {
		return nil, err
	}
	disposition := uint32(windows.OPEN_EXISTING)
	if create {
		disposition = windows.CREATE_NEW
	}
	h, err := windows.CreateFile(wide, windows.GENERIC_READ|windows.GENERIC_WRITE,
		windows.FILE_SHARE_READ|windows.FILE_SHARE_DELETE, nil, disposition, windows.FILE_ATTRIBUTE_NORMAL, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return nil, errBusy
	} else if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(h), name), nil
}

func renameOver(from, to string) error { return move(from, to, windows.MOVEFILE_REPLACE_EXISTING) }

func renameNew(from, to string) error { return move(from, to, 0) }

// move retries for a while, since a reader or a virus scanner that has either file open blocks it.
func move(from, to string, flags uint32) error {
	wideFrom, err := windows.UTF16PtrFromString(from)
	if err != nil {
		return err
	}
	wideTo, err := windows.UTF16PtrFromString(to)
	if err != nil {
		return err
	}
	for deadline := time.Now().Add(2 * time.Second); ; time.Sleep(retryDelay) {
		err := windows.MoveFileEx(wideFrom, wideTo, flags|windows.MOVEFILE_WRITE_THROUGH)
		blocked := errors.Is(err, windows.ERROR_ACCESS_DENIED) || errors.Is(err, windows.ERROR_SHARING_VIOLATION)
		if !blocked || time.Now().After(deadline) {
			return err
		}
	}
}

// syncDir has nothing to do: Windows cannot flush a folder, and move writes through.
func syncDir(string) error { return nil }
