package durable

import (
	"errors"
	"os"
	"time"

	"golang.org/x/sys/windows"
)

// sharingPatience is how long another program, such as a virus scanner, may keep a file open.
const sharingPatience = 10 * time.Second

// openExclusive shuts out other writers by its share mode, which still lets the open file be renamed.
func openExclusive(name string, create *access) (*os.File, error) {
	wide, err := windows.UTF16PtrFromString(name)
	if err != nil {
		return nil, err
	}
	disposition := uint32(windows.OPEN_EXISTING)
	var security *windows.SecurityAttributes
	if create != nil {
		disposition = windows.CREATE_NEW
		security, err = create.security()
		if err != nil {
			return nil, err
		}
	}
	handle, err := windows.CreateFile(wide, windows.GENERIC_READ|windows.GENERIC_WRITE,
		windows.FILE_SHARE_READ|windows.FILE_SHARE_DELETE, security, disposition, windows.FILE_ATTRIBUTE_NORMAL, 0)
	if errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
		return nil, errBusy
	}
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(handle), name), nil
}

func renameOver(from, to string) error { return move(from, to, windows.MOVEFILE_REPLACE_EXISTING) }

func renameNew(from, to string) error { return move(from, to, 0) }

func move(from, to string, flags uint32) error {
	wideFrom, err := windows.UTF16PtrFromString(from)
	if err != nil {
		return err
	}
	wideTo, err := windows.UTF16PtrFromString(to)
	if err != nil {
		return err
	}
	return whenUnshared(func() error {
		err := windows.MoveFileEx(wideFrom, wideTo, flags|windows.MOVEFILE_WRITE_THROUGH)
		// An open source gives a sharing violation, but an open target gives "access denied".
		if errors.Is(err, windows.ERROR_ACCESS_DENIED) {
			return windows.ERROR_SHARING_VIOLATION
		}
		return err
	})
}

// whenUnshared repeats try for as long as another program's open file is in its way, up to a limit.
func whenUnshared(try func() error) error {
	deadline := time.Now().Add(sharingPatience)
	for {
		err := try()
		if !errors.Is(err, windows.ERROR_SHARING_VIOLATION) {
			return err
		}
		if time.Now().After(deadline) {
			return errInUse
		}
		time.Sleep(retryDelay)
	}
}

// syncDir has nothing to do: Windows cannot flush a folder, and move writes through.
func syncDir(string) error { return nil }
