//go:build nopcsc

package pcsc

import "testing"

func TestBuildWithoutPCSC(t *testing.T) {
	_, err := List()
	wantError(t, err, ErrNoLibrary, "this build has no PC/SC")
}
