// Package ui is the command line's output and prompts.
//
// Results go to stdout, as text or as JSON. Notes, warnings and prompts go to stderr. Everything that
// reaches a person passes through text.Escape here, since names and values may come from a tag or from
// another domain.
package ui

import (
	"context"
	"fmt"
	"io"
	"sync"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A Console is the standard streams of one command. Several goroutines may print to it at once.
type Console struct {
	In       io.Reader
	Out, Err io.Writer
	// JSON makes results JSON.
	JSON bool
	// Yes answers every confirmation.
	Yes bool

	// ctx ends at Ctrl-C, and with it any wait for input.
	ctx context.Context

	mu        sync.Mutex
	outputErr error // the first failure to write to stdout
	hasResult bool  // the command has written its one JSON value
}

// New returns a console whose prompts give up when ctx ends.
func New(ctx context.Context, in io.Reader, out, err io.Writer) *Console {
	return &Console{ctx: ctx, In: in, Out: out, Err: err}
}

// Write puts bytes on stdout as they are. A failure is kept for OutputError, so that a command need
// not check each line.
func (c *Console) Write(b []byte) {
	c.mu.Lock()
	defer c.mu.Unlock()
	_, err := c.Out.Write(b)
	if err != nil && c.outputErr == nil {
		c.outputErr = fmt.Errorf("the command ran, but its result could not be written: %w", err)
	}
}

// OutputError returns the first failure to write to stdout, if there was one.
func (c *Console) OutputError() error {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.outputErr
}

// Say writes a line of the result.
func (c *Console) Say(format string, args ...any) {
	c.Write([]byte(text.Escape(fmt.Sprintf(format, args...)) + "\n"))
}

// Tell writes a line to stderr, after a label in some style.
func (c *Console) Tell(style Style, label, line string) {
	c.mu.Lock()
	defer c.mu.Unlock()
	fmt.Fprintln(c.Err, Paint(c.Err, style, label)+text.Escape(line))
}

// Note tells the user something that is not the result, such as the next step.
func (c *Console) Note(format string, args ...any) {
	c.Tell(Plain, "", fmt.Sprintf(format, args...))
}

// Warn tells the user of something that may be wrong.
func (c *Console) Warn(message string) { c.Tell(Yellow, "warning: ", message) }

// Print writes a command's result: value as JSON, or else whatever forPeople says. It returns nil, so
// that a run function can end with it.
func (c *Console) Print(value any, forPeople func()) error {
	if !c.JSON {
		forPeople()
		return nil
	}
	c.hasResult = true
	c.Write(encodeJSON(value, IsTerminal(c.Out)))
	return nil
}

// Done is Print for a result that one line describes.
func (c *Console) Done(value any, format string, args ...any) error {
	return c.Print(value, func() { c.Say(format, args...) })
}

// HasResult reports whether Print has written JSON, which no second value may follow.
func (c *Console) HasResult() bool { return c.hasResult }

// JSONLine writes one value of a stream.
func (c *Console) JSONLine(value any) { c.Write(encodeJSON(value, false)) }
