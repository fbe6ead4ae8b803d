package witness

import (
	"os"
	"time"

	"golang.org/x/sys/unix"
)

func birthTime(file *os.File) int64 {
	var info unix.Statx_t
	err := unix.Statx(int(file.Fd()), "", unix.AT_EMPTY_PATH, unix.STATX_BTIME, &info)
	if err != nil || info.Mask&unix.STATX_BTIME == 0 {
		return 0
	}
	return time.Unix(info.Btime.Sec, int64(info.Btime.Nsec)).UnixNano()
}
