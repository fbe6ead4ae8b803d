//go:build unix

package objectlist

import (
	"time"

	"golang.org/x/sys/unix"
)

// lastChange returns the time of a file's last change of status, which no backup program can put back.
func lastChange(path string) (time.Time, error) {
	var status unix.Stat_t
	err := unix.Stat(path, &status)
	return time.Unix(status.Ctim.Unix()), err
}
