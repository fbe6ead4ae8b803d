package simtag

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

var errDropped = errors.New("the simulated tag has been dropped")

// A Tag is the applet in jCardSim. It is a javacard.Card.
type Tag struct {
	runner *Runner
	id     uint32

	mu         sync.Mutex
	cutAtWrite int
	stats      javacard.Stats
	err        error // once set, the answer to everything
}

var _ javacard.Card = (*Tag)(nil)

// New installs a blank tag. Its randomness is the seed's keystream. If the applet refuses the
// parameters, the error wraps an apdu.Status.
func (r *Runner) New(seed [16]byte, installParams []byte) (*Tag, error) {
	t := &Tag{runner: r, id: r.lastTag.Add(1)}
	answer, err := t.exchange(opNew, append(seed[:], installParams...))
	if err != nil {
		return nil, err
	}
	n := binary.BigEndian.Uint16(answer.body)
	if answer.outcome == refused {
		return nil, fmt.Errorf("installing the applet: %w", apdu.Status(n))
	}
	t.stats.RAM = int(n)
	return t, nil
}

// Transmit runs one APDU. After a power loss the error is apdu.ErrRemoved, and the tag is as after Reset.
func (t *Tag) Transmit(command []byte) ([]byte, error) {
	answer, err := t.exchange(opTransmit, command)
	if answer.outcome == powerLost {
		return nil, apdu.ErrRemoved
	}
	return answer.body, err
}

// Reset takes the power away and gives it back. Any error comes from the next Transmit.
func (t *Tag) Reset() { _ = t.Close() }

// Close is Reset: a reader resets a card when it lets go of it.
func (t *Tag) Close() error {
	_, err := t.exchange(opReset, nil)
	return err
}

// Drop frees the tag.
func (t *Tag) Drop() {
	_, _ = t.exchange(opDrop, nil) // a runner that has ended has freed it
}

// CutAtWrite makes the tag lose power during its nth persistent write from now.
func (t *Tag) CutAtWrite(n int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.cutAtWrite = max(n, 0)
}

// Memory returns every persistent byte of the applet, in an order that one runner keeps.
func (t *Tag) Memory() ([]byte, error) {
	answer, err := t.exchange(opMemory, nil)
	return answer.body, err
}

// Stats returns what the applet has done since the last call of Stats, or since the install.
func (t *Tag) Stats() javacard.Stats {
	t.mu.Lock()
	defer t.mu.Unlock()
	stats := t.stats
	t.stats = javacard.Stats{RAM: stats.RAM}
	return stats
}

func (t *Tag) exchange(op byte, body []byte) (reply, error) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.err != nil && op != opDrop {
		return reply{}, t.err
	}
	var answer reply
	answer, t.err = t.runner.exchange(op, t.id, t.cutAtWrite, body)
	if op == opDrop {
		t.err = errDropped
	}
	before := t.stats.Writes
	// Trace.java describes the events.
	for event := range slices.Chunk(answer.trace, 3) {
		t.stats.Add(javacard.Op{Kind: javacard.Kind(event[0]), Bytes: int(binary.BigEndian.Uint16(event[1:]))})
	}
	t.cutAtWrite = max(t.cutAtWrite-(t.stats.Writes-before), 0)
	return answer, t.err
}
