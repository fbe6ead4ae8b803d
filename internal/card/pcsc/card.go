package pcsc

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// maxExchanges bounds the APDUs that one command may turn into through 61xx and 6Cxx.
const maxExchanges = 16

// maxResets is how often other programs may reset a card before it counts as theirs.
const maxResets = 3

var (
	errClosed = errors.New("the connection to the card is closed")
	// errSilent is an empty answer with a success code, which a card that leaves mid-APDU can give.
	errSilent = errors.New("the answer has no status word")
)

// A Card is a connection to a card, inside one transaction until Close. It implements
// apdu.Transport, and is for one goroutine at a time.
type Card struct {
	system  system
	service service
	link    link  // nil once closed
	slot    slot  // the reader's state when the card was connected
	failure error // why the last exchange failed, if it did: a code, errSilent or ErrStuck
}

// Reader returns the name of the reader that holds the card.
func (c *Card) Reader() string { return c.slot.name }

// ATR returns the card's answer to reset.
func (c *Card) ATR() []byte { return slices.Clone(c.slot.atr) }

// Transmit sends a command and returns the answer, status word included. It sends more only when
// the card asks for that with 61xx or 6Cxx, and never reconnects: a session does not survive that.
// It fails with ErrStuck if no answer comes within apdu.Patience.
func (c *Card) Transmit(command []byte) ([]byte, error) {
	if len(command) < 4 {
		return nil, fault.New(fault.Input, "an APDU has at least 4 bytes").Hint("give CLA, INS, P1 and P2")
	}
	var data []byte
	for range maxExchanges {
		answer, err := c.exchange(command)
		if err != nil {
			return nil, err
		}
		n := len(answer) - 2
		sw1, sw2 := answer[n], answer[n+1]
		switch sw1 { // ISO 7816-4, 5.1.3
		case 0x61: // more is waiting
			data = append(data, answer[:n]...)
			command = []byte{channel(command[0]), 0xC0, 0, 0, sw2} // GET RESPONSE
		case 0x6C: // the same again, with this Le
			command = append(slices.Clone(withoutLe(command)), sw2)
		default:
			return append(data, answer...), nil
		}
	}
	return nil, fault.New(fault.Other, "the card had not finished its answer after %d exchanges", maxExchanges).
		Hint("try another card or another reader")
}

func (c *Card) exchange(command []byte) ([]byte, error) {
	if c.link == nil {
		return nil, errClosed
	}
	if c.link.protocol() == protocolT0 && len(command) > 5 {
		command = withoutLe(command) // T=0 has one length byte: ISO 7816-3, 12.2.5
	}
	answer, err := c.link.transmit(command)
	c.failure = err
	if err != nil {
		return nil, interrupted(err)
	}
	if len(answer) < 2 {
		c.failure = errSilent
		return nil, apdu.ErrRemoved
	}
	return answer, nil
}

// begin starts the transaction. After another program has reset the card, a handle works again only
// once it has reconnected.
func (c *Card) begin() error {
	err := c.link.begin()
	for resets := 0; errors.Is(err, codeResetCard) && resets < maxResets; resets++ {
		if err := c.link.reconnect(leaveCard); err != nil {
			return err
		}
		err = c.link.begin()
	}
	return err
}

// reconnect connects again, with nothing selected afterwards.
func (c *Card) reconnect(d disposition) error {
	if err := c.link.reconnect(d); err != nil {
		return explain(err)
	}
	// pcsc-lite keeps the transaction, and lets it nest. Other platforms may have ended it.
	return explain(c.begin())
}

// withoutLe cuts the Le byte from a short command that has one.
func withoutLe(command []byte) []byte {
	n := len(command)
	if n == 5 || (n > 6 && n == 6+int(command[4])) {
		return command[:n-1]
	}
	return command
}

// channel returns the plain interindustry class byte for the logical channel that cla names.
func channel(cla byte) byte {
	switch {
	case cla == 0xFF: // addressed to the reader
		return cla
	case cla&0x40 != 0:
		return cla & 0x4F
	}
	return cla & 0x03
}

// PowerCycle cuts the card's power and connects again, as a new tap would. Nothing is selected
// afterwards.
func (c *Card) PowerCycle() error {
	if c.link == nil {
		return errClosed
	}
	return c.reconnect(unpowerCard)
}

// Close resets the card, which ends its session, and frees the reader. Closing again, or after the
// card has gone, is no error.
func (c *Card) Close() error {
	if c.link != nil && c.failure != nil && !c.stays(context.Background()) {
		// After a failed reset pcscd calls the reader empty, and misses a card that arrives before
		// its next poll for as long as that card stays.
		c.leave()
	}
	err := explain(c.release(resetCard))
	for _, gone := range []error{apdu.ErrRemoved, errMute, ErrNoReader, ErrNoService} {
		if errors.Is(err, gone) {
			return nil
		}
	}
	return err
}

// stays reports whether the card is still there once the service has had time to miss it.
func (c *Card) stays(ctx context.Context) bool {
	end := time.Now().Add(c.system.settle)
	for ctx.Err() == nil {
		now, err := peek(c.service, c.Reader())
		if err != nil || !now[0].present() || now[0].events() != c.slot.events() {
			return false
		}
		if time.Now().After(end) {
			return true
		}
		sleep(ctx, c.system.round/10)
	}
	return false
}

// leave frees the reader without a reset, which would log another program out of its own card.
func (c *Card) leave() { _ = c.release(leaveCard) }

func (c *Card) release(d disposition) error {
	if c.link == nil {
		return nil
	}
	err := c.link.disconnect(d)
	c.service.release()
	c.link = nil
	return err
}
