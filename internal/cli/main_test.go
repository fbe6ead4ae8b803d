package cli_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rfidctl/rfidctl/internal/cli"
	"github.com/rfidctl/rfidctl/internal/testkit/ageplugin"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
)

// The command's system calls all come from the first thread, so that strace can count them.
func init() { runtime.LockOSThread() }

// TestMain puts this binary on the PATH as rfidctl and as an age plugin, for scripts and for exec.Command.
func TestMain(m *testing.M) {
	testscript.Main(isolated{m}, map[string]func(){ageplugin.Program: ageplugin.Main, "rfidctl": func() {
		os.Exit(cli.Main(os.Args[1:], cli.Streams{In: os.Stdin, Out: os.Stdout, Err: os.Stderr}))
	}})
}

// isolated keeps the developer's own settings out of the tests.
type isolated struct{ *testing.M }

func (m isolated) Run() int {
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "RFIDCTL_") && !strings.HasPrefix(name, "RFIDCTL_TEST_") {
			os.Unsetenv(name)
		}
	}
	os.Setenv("RFIDCTL_CONFIG", os.DevNull)
	return m.M.Run()
}

// A run is what one command line gave.
type run struct {
	code           int
	stdout, stderr string
}

// rfidctl runs a command line in this process.
func rfidctl(args ...string) run {
	var stdout, stderr bytes.Buffer
	code := cli.Main(args, cli.Streams{In: strings.NewReader(""), Out: &stdout, Err: &stderr})
	return run{code, stdout.String(), stderr.String()}
}

// needTool skips the test if a program is missing, or fails it if RFIDCTL_TEST_ALL is 1.
func needTool(t *testing.T, name string) {
	t.Helper()
	if _, err := exec.LookPath(name); err != nil && os.Getenv("RFIDCTL_TEST_ALL") == "1" {
		t.Fatal(err)
	} else if err != nil {
		t.Skip(err)
	}
}

func scripts(t *testing.T, folders ...string) (files []string) {
	for _, folder := range folders {
		found, err := filepath.Glob(filepath.Join("testdata", folder, "*.txtar"))
		if err != nil || len(found) == 0 {
			t.Fatalf("no scripts in %s: %v", folder, err)
		}
		files = append(files, found...)
	}
	return files
}

// TestMock runs the scripts for both tags, and those that need mock files, on mock tags.
func TestMock(t *testing.T) {
	t.Parallel()
	testscript.Run(t, scriptParams(nil, scripts(t, "both", "mock")...))
}

// TestApplet runs the scripts for both tags, and those about readers, on the applet behind a pcscd.
func TestApplet(t *testing.T) {
	t.Parallel()
	for _, file := range scripts(t, "both", "pcscd") {
		t.Run(strings.TrimSuffix(filepath.Base(file), ".txtar"), func(t *testing.T) {
			t.Parallel()
			if pcsctest.Run(t) {
				testscript.Run(t, scriptParams(newBench(t), file))
			}
		})
	}
}
