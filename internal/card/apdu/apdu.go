// Package apdu holds ISO 7816-4 framing, status words and the Transport that carries them.
// Only short APDUs exist here: extended ones vanish on cheap readers.
package apdu

import (
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// MaxData is the most data that a short command carries.
const MaxData = 255

// A Transport is one connection to one card, held for a whole session.
type Transport interface {
	// Transmit sends a command and returns the answer, status word included. If the card left, or
	// was reset, the error wraps ErrRemoved, and the card may or may not have run the command.
	Transmit(command []byte) ([]byte, error)
	// Close ends the connection, and with it any session on the card.
	Close() error
}

// ErrRemoved reports that the card left the field.
var ErrRemoved = fault.New(fault.NoTag, "the tag left the reader").
	Hint("hold the tag still on the reader and run the command again").Because(ReasonRemoved)

// ReasonRemoved is the reason of ErrRemoved.
const ReasonRemoved fault.Reason = "tag-left"

// Patience is how long a card may take over a command before it, or its reader, counts as stuck. A tag
// answers within a second. A card manager may work for minutes, and cutting it short can ruin the card.
func Patience(command []byte) time.Duration {
	// DELETE, INSTALL, LOAD and PUT KEY, in any class of GlobalPlatform's: its Card Specification, 11.1.4.
	slow := []byte{0xE4, 0xE6, 0xE8, 0xD8}
	if len(command) >= 2 && command[0]&0x80 != 0 && slices.Contains(slow, command[1]) {
		return 5 * time.Minute
	}
	return 10 * time.Second
}

// Status is a status word.
type Status uint16

// The status words that a tag sends.
const (
	OK            Status = 0x9000
	WrongLength   Status = 0x6700
	NotFound      Status = 0x6A82
	WrongP1P2     Status = 0x6A86
	UnknownINS    Status = 0x6D00
	UnknownCLA    Status = 0x6E00
	NothingChosen Status = 0x6986
)

// Error makes a status word other than OK usable as an error.
func (s Status) Error() string { return fmt.Sprintf("the card answered status %04X", uint16(s)) }

// Answer returns data followed by the status word.
func (s Status) Answer(data []byte) []byte {
	return append(slices.Clip(data), byte(s>>8), byte(s))
}

// Command is a short command APDU.
type Command struct {
	CLA, INS, P1, P2 byte
	Data             []byte
}

// Bytes encodes c with Le = 00, which asks for the whole answer.
func (c Command) Bytes() []byte {
	if len(c.Data) > MaxData {
		panic("apdu: data does not fit a short APDU")
	}
	b := make([]byte, 0, len(c.Data)+6)
	b = append(b, c.CLA, c.INS, c.P1, c.P2)
	if len(c.Data) > 0 {
		b = append(b, byte(len(c.Data)))
		b = append(b, c.Data...)
	}
	return append(b, 0)
}

// Parse decodes the four short cases of ISO 7816-3, 12.1.3. Le is ignored.
func Parse(b []byte) (Command, error) {
	if len(b) < 4 {
		return Command{}, errors.New("an APDU has at least 4 bytes")
	}
	c := Command{CLA: b[0], INS: b[1], P1: b[2], P2: b[3]}
	if len(b) <= 5 {
		return c, nil
	}
	n := int(b[4])
	if n == 0 || (len(b) != 5+n && len(b) != 6+n) {
		return Command{}, errors.New("the length byte does not match the data of a short APDU")
	}
	c.Data = b[5 : 5+n]
	return c, nil
}

// Exchange sends c and returns the answer's data. A status other than OK is returned as a Status.
func Exchange(t Transport, c Command) ([]byte, error) {
	answer, err := t.Transmit(c.Bytes())
	if err != nil {
		return nil, err
	}
	n := len(answer) - 2
	if n < 0 {
		// A card that leaves mid-APDU can give an empty answer with a success code.
		return nil, ErrRemoved
	}
	status := Status(answer[n])<<8 | Status(answer[n+1])
	if status != OK {
		return nil, status
	}
	return answer[:n], nil
}
