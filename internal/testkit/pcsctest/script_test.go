//go:build !nopcsc

package pcsctest

import (
	"bufio"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
)

func TestScript(t *testing.T) {
	if !Run(t) {
		return
	}
	t.Run("lists the readers before the command starts", func(t *testing.T) {
		readers, err := pcsc.List()
		if err != nil || len(readers) != 2 || readers[0].Name != Reader0 || readers[1].Name != Reader1 {
			t.Errorf("got %v, %v", readers, err)
		}
	})
	t.Run("passes on input, arguments and exit code", func(t *testing.T) {
		cmd := exec.Command(script(t), "sh", "-c", `read -r line; echo "$line,$0,$RFIDCTL_TEST_PCSCD"; exit 7`, "a b")
		cmd.Stdin = strings.NewReader("hello\n")
		cmd.Env = append(os.Environ(), "RFIDCTL_TEST_PCSCD=")
		if out, _ := cmd.CombinedOutput(); string(out) != "hello,a b,1\n" || cmd.ProcessState.ExitCode() != 7 {
			t.Errorf("got %q and %v", out, cmd.ProcessState)
		}
	})
	for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
		t.Run("stops its pcscd when "+signal.String(), func(t *testing.T) {
			cmd := exec.Command(script(t), "sh", "-c", `tr -cd 0-9 </run/pcscd/pcscd.pid; echo; exec sleep 60`)
			out, err := cmd.StdoutPipe()
			if err != nil || cmd.Start() != nil {
				t.Fatal("cannot start the script")
			}
			pid, _ := bufio.NewReader(out).ReadString('\n')
			_ = cmd.Process.Signal(signal)
			if err := cmd.Wait(); cmd.ProcessState.ExitCode() != 128+int(signal) {
				t.Errorf("the script ended with %v", err)
			}
			if _, err := os.Stat("/proc/" + strings.TrimSpace(pid)); err == nil {
				t.Errorf("pcscd %q is still there", pid)
			}
		})
	}
}
