package cli_test

import (
	"sync/atomic"
	"testing"

	"github.com/rogpeppe/go-internal/testscript"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/vpcd"
	"github.com/rfidctl/rfidctl/internal/testkit/pcsctest"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A bench is one script's pcscd and its applets. It adds or replaces these commands:
//
//	present NAME [SLOT]   the names foreign and mute are cards without the applet; SLOT is 0 or 1
//	withdraw [SLOT]       empty the reader
//	wait-present          wait for a card that something else serves
//	restart-pcscd         as when the reader is replugged
type bench struct {
	t      *testing.T
	cards  map[string]vpcd.Card
	slots  [2]func() // each takes its card out
	inSlot *tearable // slot 0
}

var slotNames = [2]string{pcsctest.Reader0, pcsctest.Reader1}

func newBench(t *testing.T) *bench {
	return &bench{t: t, cards: map[string]vpcd.Card{"foreign": foreignCard{0x6A, 0x82}, "mute": foreignCard{0x90, 0x00}}}
}

// A foreignCard gives every command the same answer.
type foreignCard []byte

func (c foreignCard) Transmit([]byte) ([]byte, error) { return c, nil }
func (foreignCard) Reset()                            {}

// A tearable card leaves after running a set number of APDUs.
type tearable struct {
	vpcd.Card
	left atomic.Int32
	torn atomic.Bool
}

func (c *tearable) Transmit(command []byte) ([]byte, error) {
	answer, err := c.Card.Transmit(command)
	if c.left.Add(-1) == 0 {
		c.Reset()
		c.torn.Store(true)
		return nil, apdu.ErrRemoved
	}
	return answer, err
}

func slotOf(ts *testscript.TestScript, args []string) int {
	if len(args) == 0 {
		return 0
	}
	return number(ts, args[0])
}

func (b *bench) withdraw(slot int) {
	if remove := b.slots[slot]; remove != nil {
		b.slots[slot] = nil
		remove()
	}
}

func (b *bench) insert(slot int, card vpcd.Card) {
	b.withdraw(slot)
	if slot == 0 {
		b.inSlot = &tearable{Card: card}
		card = b.inSlot
	}
	b.slots[slot] = pcsctest.Insert(b.t, slotNames[slot], card)
}

func (b *bench) addCommands(commands map[string]func(*testscript.TestScript, bool, []string)) {
	commands["present"] = func(ts *testscript.TestScript, _ bool, args []string) {
		if b.cards[args[0]] == nil {
			b.cards[args[0]] = tagtest.Applet.New(b.t)
		}
		b.insert(slotOf(ts, args[1:]), b.cards[args[0]])
	}
	commands["withdraw"] = func(ts *testscript.TestScript, _ bool, args []string) { b.withdraw(slotOf(ts, args)) }
	commands["wait-present"] = func(*testscript.TestScript, bool, []string) { pcsctest.WaitPresent(b.t, pcsctest.Reader0) }
	commands["restart-pcscd"] = func(*testscript.TestScript, bool, []string) { pcsctest.Restart(b.t) }
	commands["tear"] = func(ts *testscript.TestScript, _ bool, args []string) {
		b.inSlot.left.Store(int32(number(ts, args[0])))
	}
	exits := commands["exits"]
	commands["exits"] = func(ts *testscript.TestScript, neg bool, args []string) {
		exits(ts, neg, args)
		if b.inSlot != nil && b.inSlot.torn.Load() {
			b.insert(0, b.inSlot.Card)
		}
	}
}
