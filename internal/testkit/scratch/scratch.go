// Package scratch gives folders to tests that save many small files. On a disk, such a test spends
// most of its time waiting for flushes that it does not examine.
package scratch

import (
	"os"
	"testing"
)

// Dir is t.TempDir in memory, where the system offers that. Programs may not be executable there.
// A benchmark gets a folder on disk, since its figures include the flushes.
func Dir(t testing.TB) string {
	t.Helper()
	if _, isBenchmark := t.(*testing.B); isBenchmark {
		return t.TempDir()
	}
	dir, err := os.MkdirTemp("/dev/shm", "rfidctl-test-")
	if err != nil {
		return t.TempDir()
	}
	t.Cleanup(func() {
		if err := os.RemoveAll(dir); err != nil {
			t.Error(err)
		}
	})
	return dir
}
