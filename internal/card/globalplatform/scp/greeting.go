package scp

import (
	"errors"
	"fmt"
	"slices"
)

// The sizes of challenges, cryptograms and MACs. SCP02 has only the short one.
const (
	Short = 8  // mode S8
	Long  = 16 // mode S16
)

// The bits of SCP03's parameter "i" that shape a greeting.
const (
	OptionLong         = 0x01
	OptionPseudoRandom = 0x10 // the card's challenge comes from a counter, which ends the greeting
)

// ErrGreeting reports an answer to INITIALIZE UPDATE that has the wrong length.
var ErrGreeting = errors.New("the card's answer to INITIALIZE UPDATE is malformed")

// An UnknownProtocolError reports a card that speaks neither SCP02 nor SCP03.
type UnknownProtocolError struct{ Protocol Protocol }

func (e UnknownProtocolError) Error() string {
	return fmt.Sprintf("the card manager speaks %v, and rfidctl only SCP02 and SCP03", e.Protocol)
}

// A Greeting is a card's answer to INITIALIZE UPDATE.
type Greeting struct {
	Diversification Diversification
	KeyVersion      byte
	Protocol        Protocol
	Options         byte   // SCP03 only
	Challenge       []byte // for SCP02, a sequence counter of 2 bytes and then 6 random ones
	Cryptogram      []byte
	Counter         []byte // 3 bytes, with OptionPseudoRandom
}

// Bytes encodes the greeting.
func (g Greeting) Bytes() []byte {
	info := []byte{g.KeyVersion, byte(g.Protocol)}
	if g.Protocol == SCP03 {
		info = append(info, g.Options)
	}
	return slices.Concat(g.Diversification[:], info, g.Challenge, g.Cryptogram, g.Counter)
}

// ParseGreeting undoes Bytes, for a host challenge of the given size.
func ParseGreeting(answer []byte, size int) (Greeting, error) {
	const start, counterSize = 12, 3
	if len(answer) <= start {
		return Greeting{}, ErrGreeting
	}
	g := Greeting{Diversification: Diversification(answer), KeyVersion: answer[10], Protocol: Protocol(answer[11])}
	rest := answer[start:]
	switch g.Protocol {
	case SCP02:
		if size != Short || len(rest) != 2*size {
			return Greeting{}, ErrGreeting
		}
	case SCP03:
		g.Options, rest = rest[0], rest[1:]
		if len(rest) != 2*size && len(rest) != 2*size+counterSize {
			return Greeting{}, ErrGreeting
		}
	default:
		return Greeting{}, UnknownProtocolError{g.Protocol}
	}
	g.Challenge, g.Cryptogram, g.Counter = rest[:size], rest[size:2*size], rest[2*size:]
	return g, nil
}
