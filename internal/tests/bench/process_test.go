package bench

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
)

// BenchmarkObjectCall sets one `rfidctl object call` on a mock tag, as a whole process (ns/op), beside
// `age -d` on the same key store. rfidctl is built as for a release.
func BenchmarkObjectCall(b *testing.B) {
	age, gnuTime := tool(b, "age"), tool(b, "time")
	dir := b.TempDir()
	rfidctl := buildRelease(b)
	class, err := filepath.Abs("../../../configs/classes/ticket.yaml")
	check(b, err)

	run := func(want string, command ...string) {
		cmd := exec.Command(command[0], command[1:]...)
		cmd.Dir = dir
		cmd.Env = []string{"HOME=" + dir, "RFIDCTL_KEYSTORE=store", "RFIDCTL_IDENTITY=identity", "RFIDCTL_READER=mock:ticket.tag"}
		if output, err := cmd.CombinedOutput(); err != nil || !bytes.Contains(output, []byte(want)) {
			b.Fatalf("%q: %v, and it should say %q:\n%s", command, err, want, output)
		}
	}
	run("", rfidctl, "keystore", "init", "--name", "stadium")
	run("", rfidctl, "mock", "new", "ticket.tag")
	run("", rfidctl, "tag", "take")
	run("", rfidctl, "class", "create", class)
	run("", rfidctl, "object", "install", "ticket", "event=Final", "seat=12A")
	call, decrypt := []string{rfidctl, "object", "call", "ticket", "read"}, []string{age, "-d", "-i", "identity", "store"}

	var ours, theirs watch
	for b.Loop() {
		ours.time(func() { run("12A", call...) })
		theirs.time(func() { run("stadium", decrypt...) })
	}
	b.ReportMetric(ours.mean(), "ns/op")
	b.ReportMetric(theirs.mean(), "age-ns/op")
	b.ReportMetric(ours.mean()/theirs.mean(), "x-age")

	// Linux starts a child's peak at its parent's, so a small parent has to take this reading.
	for unit, command := range map[string][]string{"peak-MB": call, "age-peak-MB": decrypt} {
		var peak float64
		for range 10 {
			run("", append([]string{gnuTime, "--format=%M", "--output=peak"}, command...)...)
			reading, err := os.ReadFile(filepath.Join(dir, "peak"))
			check(b, err)
			kibibytes, err := strconv.ParseFloat(strings.TrimSpace(string(reading)), 64)
			check(b, err)
			peak = max(peak, kibibytes*1024/1e6)
		}
		b.ReportMetric(peak, unit)
	}
}

// buildRelease builds rfidctl as for a release, and returns its path.
func buildRelease(b *testing.B) string {
	rfidctl := filepath.Join(b.TempDir(), "rfidctl")
	build := exec.Command("go", "build", "-trimpath", "-ldflags=-s -w", "-o", rfidctl, "../../../cmd/rfidctl")
	build.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := build.CombinedOutput(); err != nil {
		b.Fatalf("go build: %v\n%s", err, output)
	}
	return rfidctl
}

func tool(b *testing.B, name string) string {
	path, err := exec.LookPath(name)
	if err != nil && os.Getenv("RFIDCTL_TEST_ALL") != "1" {
		b.Skipf("%s is missing; `make deps` installs it", name)
	}
	check(b, err)
	return path
}
