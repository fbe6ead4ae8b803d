// Package soak tells tests whether to run long. `make soak` asks for that, with RFIDCTL_TEST_SOAK=1.
package soak

import "os"

// On reports whether tests should run long.
func On() bool { return os.Getenv("RFIDCTL_TEST_SOAK") == "1" }

// Pick returns usual, or long in a soak.
func Pick[T any](usual, long T) T {
	if On() {
		return long
	}
	return usual
}
