package objectlist

import (
	"os"
	"time"
	"unsafe"

	"golang.org/x/sys/windows"
)

// basicInfo is FILE_BASIC_INFO.
type basicInfo struct {
	_, _, _ windows.Filetime // creation, last access and last write
	change  windows.Filetime
	_       uint64 // attributes, and padding
}

// lastChange returns the time of a file's last change of data or metadata.
func lastChange(path string) (time.Time, error) {
	file, err := os.Open(path)
	if err != nil {
		return time.Time{}, err
	}
	defer file.Close()
	var info basicInfo
	err = windows.GetFileInformationByHandleEx(windows.Handle(file.Fd()), windows.FileBasicInfo, (*byte)(unsafe.Pointer(&info)), uint32(unsafe.Sizeof(info)))
	if err == nil && info.change != (windows.Filetime{}) {
		return time.Unix(0, info.change.Nanoseconds()), nil
	}
	// FAT keeps no such time.
	status, err := file.Stat()
	if err != nil {
		return time.Time{}, err
	}
	return status.ModTime(), nil
}
