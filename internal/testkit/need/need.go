// Package need decides what becomes of a test that needs something besides Go.
package need

import (
	"os"
	"os/exec"
	"testing"
)

// Service skips the test under -short, which is how `make quick` leaves out pcscd, PostgreSQL and Java.
func Service(t testing.TB, name string) {
	t.Helper()
	if testing.Short() {
		t.Skipf("-short starts no %s", name)
	}
}

// Missing ends a test that the machine cannot run. It skips it or, if RFIDCTL_TEST_ALL is 1 as it is
// in `make test`, fails it.
func Missing(t testing.TB, why any) {
	t.Helper()
	if os.Getenv("RFIDCTL_TEST_ALL") == "1" {
		t.Fatal(why)
	}
	t.Skip(why)
}

// Tool returns the path of a program, or ends the test as Missing does.
func Tool(t testing.TB, name string) string {
	t.Helper()
	path, err := exec.LookPath(name)
	if err != nil {
		Missing(t, err)
	}
	return path
}
