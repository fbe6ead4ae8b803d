package witness

import (
	"os"
	"syscall"
)

func birthTime(file *os.File) int64 {
	info, err := file.Stat()
	if err != nil {
		return 0
	}
	system, ok := info.Sys().(*syscall.Stat_t)
	if !ok {
		return 0
	}
	return system.Birthtimespec.Nano()
}
