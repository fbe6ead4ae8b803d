//go:build unix && !linux

package stopwatch

import "golang.org/x/sys/unix"

const uptimeClock = unix.CLOCK_MONOTONIC
