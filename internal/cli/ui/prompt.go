package ui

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

// The reasons of this package's errors.
const (
	ReasonInterrupted  fault.Reason = "interrupted"
	ReasonNotConfirmed fault.Reason = "not-confirmed"
)

// ErrInterrupted reports that Ctrl-C, or a request to terminate, ended a command early.
var ErrInterrupted = fault.New(fault.Other, "interrupted").Because(ReasonInterrupted)

// Terminal returns where a passphrase can be typed, or nil. When stdin carries a file, the terminal
// is still used if stderr shows that a person is there.
func (c *Console) Terminal() *os.File {
	if IsTerminal(c.In) {
		return c.In.(*os.File)
	}
	if !IsTerminal(c.Err) {
		return nil
	}
	device := "/dev/tty"
	if runtime.GOOS == "windows" {
		device = "CONIN$"
	}
	tty, err := os.OpenFile(device, os.O_RDWR, 0)
	if err != nil {
		return nil
	}
	return tty
}

// Await runs a read that cannot be cancelled, and gives up on it at Ctrl-C.
func (c *Console) Await(read func() (string, error)) (string, error) {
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
	case <-c.ctx.Done():
		return "", ErrInterrupted
	}
}

// AskSecret reads a line without showing it, and leaves the terminal as it was, even after Ctrl-C.
func (c *Console) AskSecret(tty *os.File, prompt string) (string, error) {
	fd := int(tty.Fd())
	state, err := term.GetState(fd)
	if err != nil {
		return "", err
	}
	fmt.Fprint(c.Err, text.Escape(prompt))
	defer fmt.Fprintln(c.Err)
	defer func() { _ = term.Restore(fd, state) }()
	return c.Await(func() (string, error) {
		typed, err := term.ReadPassword(fd)
		return string(typed), err
	})
}

// Confirm asks before an irreversible step, which the format words to follow "This will". Without a
// terminal only --yes will do.
func (c *Console) Confirm(format string, args ...any) error {
	if c.Yes {
		return nil
	}
	step := fmt.Sprintf(format, args...)
	if !IsTerminal(c.In) {
		return fault.New(fault.Input, "this would %s", step).Because(ReasonNotConfirmed).Hint("run it again with --yes to confirm")
	}
	fmt.Fprintf(c.Err, "This will %s. Go on? [y/N] ", text.Escape(step))
	answer, err := c.Await(func() (string, error) { return bufio.NewReader(c.In).ReadString('\n') })
	if err != nil {
		fmt.Fprintln(c.Err) // no Enter has ended the prompt's line
	}
	answer = strings.ToLower(text.Trim(answer))
	if answer != "y" && answer != "yes" {
		return fault.New(fault.Other, "cancelled; nothing was changed").Because(ReasonNotConfirmed)
	}
	return nil
}
