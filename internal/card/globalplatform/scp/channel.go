package scp

import (
	"crypto/subtle"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// Secured is the bit of a class byte that says that the command ends with a MAC.
const Secured = 0x04

// A Channel is one end of a session. Each MAC depends on the one before, so both ends must see the
// same commands in the same order.
type Channel struct {
	// CardCryptogram and HostCryptogram are what each end must show to prove that it has the keys.
	CardCryptogram, HostCryptogram []byte

	protocol Protocol
	suite    suite
}

// A suite is what differs between the protocols.
type suite interface {
	// nextMAC returns the MAC of a command's header and data, and chains the next one to it.
	nextMAC(command []byte) []byte
	// encrypt and decrypt protect whole blocks of key material.
	encrypt(plain []byte) []byte
	decrypt(encrypted []byte) []byte
}

// NewChannel derives a session from the two challenges. The keys must suit the protocol.
func NewChannel(p Protocol, keys Keys, hostChallenge, cardChallenge []byte) *Channel {
	if p == SCP02 {
		return newSCP02(keys, hostChallenge, cardChallenge)
	}
	return newSCP03(keys, hostChallenge, cardChallenge)
}

// MACSize returns how much Wrap adds to a command.
func (c *Channel) MACSize() int { return len(c.CardCryptogram) }

func (c *Channel) mac(command apdu.Command) []byte {
	header := []byte{command.CLA | Secured, command.INS, command.P1, command.P2, byte(len(command.Data) + c.MACSize())}
	return c.suite.nextMAC(slices.Concat(header, command.Data))[:c.MACSize()]
}

// Wrap returns a command with its MAC.
func (c *Channel) Wrap(command apdu.Command) apdu.Command {
	command.Data = slices.Concat(command.Data, c.mac(command))
	command.CLA |= Secured
	return command
}

// Unwrap undoes Wrap, and reports whether the MAC held. If it did not, the channel is of no more use.
func (c *Channel) Unwrap(command apdu.Command) (apdu.Command, bool) {
	end := len(command.Data) - c.MACSize()
	if command.CLA&Secured == 0 || end < 0 {
		return apdu.Command{}, false
	}
	mac := command.Data[end:]
	command.CLA, command.Data = command.CLA&^Secured, command.Data[:end]
	return command, subtle.ConstantTimeCompare(mac, c.mac(command)) == 1
}
