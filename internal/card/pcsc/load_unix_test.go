//go:build (linux || darwin) && !nopcsc

package pcsc

import (
	"path/filepath"
	"testing"
)

func TestMissingLibrary(t *testing.T) {
	_, err := dlopen(filepath.Join(t.TempDir(), "libpcsclite.so.1"))
	wantError(t, err, ErrNoLibrary, "libpcsclite.so.1")
}

// HoldExclusively takes the card as GnuPG does, until the process ends.
func HoldExclusively(reader string) error {
	const shareExclusive = 1
	established, err := establishNative()
	if err != nil {
		return err
	}
	var f frame
	s := established.(nativeService)
	return f.call(s.lib.connect, s.context, f.pointer(s.lib.text(reader)), shareExclusive, protocolT1,
		f.pointer(make([]byte, s.lib.handle)), f.pointer(s.lib.dwords(0)))
}
