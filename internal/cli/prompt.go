package cli

import (
	"bufio"
	"fmt"
	"os"
	"runtime"
	"strings"

	"golang.org/x/term"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// terminal returns where a passphrase can be typed, or nil. When stdin carries a file, the terminal
// is still used if stderr shows that a person is there.
func (a *app) terminal() *os.File {
	if isTerminal(a.In) {
		return a.In.(*os.File)
	}
	if !isTerminal(a.Err) {
		return nil
	}
	tty, err := os.OpenFile(choose(runtime.GOOS == "windows", "CONIN$", "/dev/tty"), os.O_RDWR, 0)
	if err != nil {
		return nil
	}
	return tty
}

// await runs a read that cannot be cancelled, and gives up on it at Ctrl-C.
func (a *app) await(read func() (string, error)) (string, error) {
	var answer string
	done := make(chan error, 1)
	go func() {
		var err error
		answer, err = read()
		done <- err
	}()
	select {
	case err := <-done:
		return answer, err
	case <-a.ctx.Done():
		return "", errInterrupted
	}
}

// askSecret reads a line without showing it, and leaves the terminal as it was, even after Ctrl-C.
func (a *app) askSecret(tty *os.File, prompt string) (string, error) {
	fd := int(tty.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	fmt.Fprint(a.Err, text.Escape(prompt))
	defer fmt.Fprintln(a.Err)
	defer func() { _ = term.Restore(fd, state) }()
	return a.await(func() (string, error) {
		typed, err := term.ReadPassword(fd)
		return string(typed), err
	})
}

// confirm asks before an irreversible step. Without a terminal only --yes will do.
func (a *app) confirm(format string, args ...any) error {
	step := fmt.Sprintf(format, args...)
	if a.yes {
		return nil
	}
	if !isTerminal(a.In) {
		return fault.New(fault.Input, "this would %s", step).Hint("run it again with --yes to confirm")
	}
	fmt.Fprintf(a.Err, "This will %s. Go on? [y/N] ", text.Escape(step))
	answer, err := a.await(func() (string, error) { return bufio.NewReader(a.In).ReadString('\n') })
	if err != nil {
		fmt.Fprintln(a.Err)
	}
	if answer = strings.ToLower(text.Trim(answer)); answer != "y" && answer != "yes" {
		return fault.New(fault.Other, "cancelled; nothing was changed")
	}
	return nil
}
