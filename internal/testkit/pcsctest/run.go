// Package pcsctest runs tests against a real pcscd with virtual readers. Each test gets a pcscd of
// its own, in a private namespace, so plain `go test ./...` is enough.
package pcsctest

import (
	"bytes"
	"flag"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/need"
)

// insideVariable marks a test binary that Run started. RFIDCTL_TEST_PCSCD would not do: under it,
// several packages may share one pcscd.
const insideVariable = "RFIDCTL_TEST_PCSCD_OWN"

// exitUnavailable is how with-pcscd says that the machine lacks something.
const exitUnavailable = 125

// packageDir is where go test started this binary, before any test changed directory.
var packageDir, _ = os.Getwd()

// Run gives the test a pcscd. It runs the test again in a process under .ci/with-pcscd, relays the
// outcome and returns false; in that process it returns true. So a test begins:
//
//	if !pcsctest.Run(t) {
//		return
//	}
//
// Without pcscd, vpcd or namespaces the test ends as need.Missing says.
func Run(t *testing.T) bool {
	t.Helper()
	if os.Getenv(insideVariable) != "" {
		return true
	}
	need.Service(t, "pcscd")
	if runtime.GOOS != "linux" {
		need.Missing(t, "a private pcscd needs Linux")
	}
	self, err := os.Executable()
	if err != nil {
		t.Fatal(err)
	}
	cmd := exec.Command(script(t), append([]string{self}, arguments(t)...)...)
	cmd.Dir = packageDir
	cmd.Env = append(os.Environ(), insideVariable+"=1")
	cmd.WaitDelay = 5 * time.Second // for a stray process that keeps the output open
	output, err := cmd.CombinedOutput()
	// The margin keeps go test -json from taking the inner run's lines for its own.
	relayed := "| " + strings.ReplaceAll(strings.TrimSpace(string(output)), "\n", "\n| ")
	reported := func(outcome string) bool { return bytes.Contains(output, []byte("--- "+outcome+": "+t.Name()+" (")) }
	switch {
	case cmd.ProcessState.ExitCode() == exitUnavailable:
		need.Missing(t, relayed)
	case err != nil:
		t.Fatalf("under pcscd: %v\n%s", err, relayed)
	case reported("SKIP"):
		t.Skipf("under pcscd:\n%s", relayed)
	case !reported("PASS"):
		t.Fatalf("the test did not run under pcscd:\n%s", relayed)
	}
	t.Logf("under pcscd:\n%s", relayed)
	return false
}

func script(t *testing.T) string {
	t.Helper()
	for dir := packageDir; dir != filepath.Dir(dir); dir = filepath.Dir(dir) {
		path := filepath.Join(dir, ".ci", "with-pcscd")
		if _, err := os.Stat(path); err == nil {
			return path
		}
	}
	t.Fatalf("no .ci/with-pcscd above %s", packageDir)
	return ""
}

// arguments are the flags that run just this test, as the user asked for it.
func arguments(t *testing.T) []string {
	pattern := strings.Split(t.Name(), "/")
	for i, name := range pattern {
		pattern[i] = "^" + regexp.QuoteMeta(name) + "$"
	}
	args := []string{"-test.v"}
	flag.Visit(func(f *flag.Flag) {
		value := f.Value.String()
		switch {
		case f.Name == "test.run":
			// Keep the choice of subtests. After a "|" it could name other tests, so then all run.
			asked := strings.Split(value, "/")
			if len(asked) > len(pattern) && !strings.Contains(value, "|") {
				pattern = append(pattern, asked[len(pattern):]...)
			}
		case f.Name == "test.skip", f.Name == "test.gocoverdir", !strings.HasPrefix(f.Name, "test."):
			args = append(args, "-"+f.Name+"="+value)
		}
	})
	if deadline, ok := t.Deadline(); ok {
		// The inner run gives up first, so that its stack traces are relayed.
		args = append(args, "-test.timeout="+(time.Until(deadline)*9/10).String())
	}
	return append(args, "-test.run="+strings.Join(pattern, "/"))
}
