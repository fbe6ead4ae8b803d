package reader

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
)

func TestAMockTagIsFreshOnceItHasLeft(t *testing.T) {
	pad := t.TempDir()
	lying, next := filepath.Join(pad, "a.tag"), filepath.Join(pad, "b.tag")
	if err := os.WriteFile(lying, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	stale := filesLyingAt(pad)
	if fresh := stale.passOver([]string{lying, next}); !slices.Equal(fresh, []string{next}) {
		t.Errorf("fresh at first: %v", fresh)
	}
	if err := os.Rename(lying, next); err != nil {
		t.Fatal(err)
	}
	stale.passOver(nil)
	if err := os.Rename(next, lying); err != nil {
		t.Fatal(err)
	}
	if fresh := stale.passOver([]string{lying}); len(fresh) != 1 {
		t.Error("a tag that left and came back is not fresh")
	}
}
