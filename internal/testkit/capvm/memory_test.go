package capvm_test

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// The cases of Memory.java. Each answers with the two bytes of RAM, a field, a static field, an
// element and a block.
const (
	read = iota
	write
	commit
	abort
	writeNonAtomically
)

var sevens, zeros = bytes.Repeat([]byte{7}, 16), make([]byte, 16)

func state(block []byte, small ...byte) []byte { return slices.Concat(small, block) }

func (p probe) losesPower(atWrite int, c apdu.Command) {
	p.t.Helper()
	p.CutAtWrite(atWrite)
	if _, err := p.Transmit(c.Bytes()); !errors.Is(err, apdu.ErrRemoved) {
		p.t.Fatalf("a cut at write %d: got %v", atWrite, err)
	}
	p.selectApplet()
}

func TestRAMLastsUntilItsEvent(t *testing.T) {
	p := newProbe(t)
	p.answers(command(memory, write, sevens...), state(sevens, 7, 7, 7, 7, 7))
	p.selectApplet()
	p.answers(command(memory, read), state(sevens, 7, 0, 7, 7, 7))
	p.Reset()
	p.selectApplet()
	p.answers(command(memory, read), state(sevens, 0, 0, 7, 7, 7))
}

func TestAnAbortUndoesOnlyAtomicPersistentWrites(t *testing.T) {
	p := newProbe(t)
	p.answers(command(memory, abort, sevens...), state(zeros, 7, 7, 0, 0, 0))
	p.answers(command(memory, writeNonAtomically, sevens...), state(sevens, 7, 7, 0, 0, 0))
}

func TestAPowerLossRollsBackEveryKindOfWrite(t *testing.T) {
	p := newProbe(t)
	for n := 1; n <= 4; n++ {
		p.losesPower(n, command(memory, commit, sevens...))
		p.answers(command(memory, read), state(zeros, 0, 0, 0, 0, 0))
	}
	p.Stats()
	p.CutAtWrite(5)
	p.answers(command(memory, commit, sevens...), state(sevens, 7, 7, 7, 7, 7))
	if got, want := fmt.Sprint(p.Stats().Stores), "[write(1) write(1) write(2) write(16) commit(20)]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestOutsideATransactionAnAtomicWriteIsOldOrNew(t *testing.T) {
	p, outcomes := newProbe(t), map[string]bool{}
	for range 20 {
		p.must(command(memory, write, zeros...))
		p.losesPower(4, command(memory, write, sevens...))
		outcomes[string(p.must(command(memory, read)))] = true
	}
	if len(outcomes) != 2 || !outcomes[string(state(zeros, 0, 0, 7, 7, 7))] || !outcomes[string(state(sevens, 0, 0, 7, 7, 7))] {
		t.Errorf("got %#v", outcomes)
	}
}

func TestAPowerLossLeavesGarbageOfANonAtomicWrite(t *testing.T) {
	p := newProbe(t)
	p.losesPower(1, command(memory, writeNonAtomically, sevens...))
	block := p.must(command(memory, read))[5:]
	old, written := bytes.Count(block, []byte{0}), bytes.Count(block, []byte{7})
	if old == 0 || written == 0 || old+written == len(block) {
		t.Errorf("got %x, want old, new and other bytes", block)
	}
}

func TestACloneSharesNothing(t *testing.T) {
	p := newProbe(t)
	p.must(command(memory, write, sevens...))
	p.must(command(cryptography, setKey, key...))
	clone := probe{p.Clone(), t}
	clone.selectApplet()
	clone.answers(command(memory, read), state(sevens, 0, 0, 7, 7, 7))
	clone.must(command(memory, write, zeros...))
	p.answers(command(memory, read), state(sevens, 7, 7, 7, 7, 7))
	p.answers(command(cryptography, isInitialized), []byte{0, 1})
}
