// Package javacard is what the two ways of running the applet in tests have in common: capvm, which
// interprets a CAP file, and simtag, which runs the applet's classes in jCardSim.
package javacard

import (
	"errors"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// ErrBroken reports that the applet did what a real card may not allow: it passed the card's RAM or
// commit capacity, allocated after the install, let an unexpected exception escape, left a
// transaction open or misused a cipher. From then on it is the card's answer to everything.
var ErrBroken = errors.New("the applet broke a rule of the card")

// A Card is the applet on a simulated card. It is a vpcd.Card too, and is safe for concurrent use.
//
// After a power loss, Transmit fails with apdu.ErrRemoved and the card is as after Reset. Close is
// Reset, since a reader resets a card when it lets go of it.
type Card interface {
	apdu.Transport

	// Reset takes the power away and gives it back. Any error comes from the next Transmit.
	Reset()

	// CutAtWrite makes the card lose power during its nth persistent write from now, counting from 1
	// and across APDUs and resets. An open transaction is rolled back, a write that is not atomic is
	// left partly garbage, and RAM is cleared. With 0 it calls off a cut that has not happened.
	CutAtWrite(n int)

	// Memory returns every persistent byte of the applet, in an order that one implementation keeps.
	Memory() ([]byte, error)

	// Stats returns what the applet has done since the last call of Stats, or since the install.
	Stats() Stats
}
