package stopwatch

import (
	"time"

	"golang.org/x/sys/windows"
)

// Uptime returns how long the machine has run, which setting its clock does not change.
func Uptime() time.Duration { return windows.DurationSinceBoot() }
