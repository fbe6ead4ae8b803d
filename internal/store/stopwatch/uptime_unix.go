//go:build unix

package stopwatch

import (
	"time"

	"golang.org/x/sys/unix"
)

// Uptime returns how long the machine has run, which setting its clock does not change.
func Uptime() time.Duration {
	var uptime unix.Timespec
	_ = unix.ClockGettime(uptimeClock, &uptime) // without it, the count stands still
	return time.Duration(uptime.Nano())
}
