package cli_test

import (
	"os"
	"os/exec"
	"strings"
	"testing"
)

// TestADeadPipeNamesWhatWasCharged gives a real process a stdout that nobody reads.
func TestADeadPipeNamesWhatWasCharged(t *testing.T) {
	t.Parallel()
	for _, command := range []string{"tag watch --call purse.pay amount=3 --count 3 --json", "object call purse pay amount=3"} {
		w := newWorld(t)
		w.do(installed)
		read, write, err := os.Pipe()
		check(t, err)
		check(t, read.Close())
		var stderr strings.Builder
		till := exec.Command("rfidctl", w.args("maker "+command)...)
		till.Stdout, till.Stderr = write, &stderr
		err = till.Run()
		check(t, write.Close())
		if till.ProcessState.ExitCode() != 1 || !strings.Contains(stderr.String(), "not reported: tag 0a, purse.pay amount=3, request ") {
			t.Errorf("%s: %v: %s", command, err, &stderr)
		}
		w.do(balance + ":7}")
	}
}
