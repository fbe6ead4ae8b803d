// Package soak tells tests how long to run. There are three lengths: -short for `make quick`, the
// usual one for `make test`, and RFIDCTL_TEST_SOAK=1 for `make soak`.
package soak

import (
	"hash/crc32"
	"os"
	"testing"
)

// On reports whether tests should run long.
func On() bool { return os.Getenv("RFIDCTL_TEST_SOAK") == "1" }

// Pick returns usual, or long in a soak.
func Pick[T any](usual, long T) T {
	if On() {
		return long
	}
	return usual
}

// Sample thins out a table of slow subtests. Under -short it skips all but about one in n, which it
// chooses by their names, so that every run makes the same choice.
func Sample(t *testing.T, n uint32) {
	t.Helper()
	if testing.Short() && crc32.ChecksumIEEE([]byte(t.Name()))%n != 0 {
		t.Skipf("-short runs about one in %d of these", n)
	}
}
