package tagtest

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// A Cut is a tag that leaves the field at one APDU and does not come back. The Tag inside it has
// lost power, and can be used again.
type Cut struct {
	Tag
	At    int  // the APDU that is lost, counting from 1
	After bool // the tag runs that APDU, and only its answer is lost

	sent int
}

// CutAfter returns a tag that runs its nth APDU, counting from 1, and leaves before it answers.
func CutAfter(tag Tag, n int) *Cut { return &Cut{Tag: tag, At: n, After: true} }

// Torn reports whether the cut was reached.
func (c *Cut) Torn() bool { return c.sent >= c.At }

// Transmit fails with apdu.ErrRemoved from the cut on.
func (c *Cut) Transmit(command []byte) ([]byte, error) {
	c.sent++
	if c.sent < c.At {
		return c.Tag.Transmit(command)
	}
	if c.sent > c.At {
		return nil, apdu.ErrRemoved
	}

	defer c.Reset()
	if c.After {
		if _, err := c.Tag.Transmit(command); err != nil {
			return nil, err
		}
	}
	return nil, apdu.ErrRemoved
}

// An Exchange is one APDU and its answer, status word included. A lost answer is nil.
type Exchange struct{ Command, Answer []byte }

// A Recorder is a tag with an eavesdropper.
type Recorder struct {
	Tag
	Log []Exchange
}

// Record returns tag with an empty log.
func Record(tag Tag) *Recorder { return &Recorder{Tag: tag} }

// Transmit passes the command on and logs the exchange.
func (r *Recorder) Transmit(command []byte) ([]byte, error) {
	answer, err := r.Tag.Transmit(command)
	r.Log = append(r.Log, Exchange{slices.Clone(command), slices.Clone(answer)})
	return answer, err
}
