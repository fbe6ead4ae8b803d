package mockcard

import (
	"crypto/subtle"
	"encoding/binary"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
)

func (m *manager) challengeSize() int {
	if m.Long {
		return scp.Long
	}
	return scp.Short
}

// options returns the parameter "i" of the card's secure channel.
func (m *manager) options() byte {
	switch {
	case m.Protocol == scp.SCP02:
		return 0x15
	case m.Long:
		return scp.OptionLong
	}
	return 0
}

// greet is INITIALIZE UPDATE.
func (c *Card) greet(command apdu.Command) ([]byte, error) {
	m := &c.manager
	switch {
	case m.Failures >= MaxFailures:
		return nil, gp.NotAuthorised
	case command.P2 != 0:
		return nil, apdu.WrongP1P2
	case len(command.Data) != m.challengeSize():
		return nil, apdu.WrongLength
	case command.P1 != 0 && command.P1 != m.KeyVersion:
		return nil, gp.NoSuchData
	}
	challenge := make([]byte, m.challengeSize())
	if _, err := io.ReadFull(c.random, challenge); err != nil {
		return nil, err
	}
	if m.Protocol == scp.SCP02 {
		binary.BigEndian.PutUint16(challenge, m.Sequence)
	}
	c.greeted = scp.NewChannel(m.Protocol, m.keys(), command.Data, challenge)
	return scp.Greeting{
		Diversification: scp.Diversification(m.KeyData), KeyVersion: m.KeyVersion, Protocol: m.Protocol, Options: m.options(),
		Challenge: challenge, Cryptogram: c.greeted.CardCryptogram,
	}.Bytes(), nil
}

// authenticate is EXTERNAL AUTHENTICATE. Each greeting gets one try.
func (c *Card) authenticate(wrapped apdu.Command) error {
	channel := c.greeted
	c.endSession()
	switch {
	case channel == nil:
		return gp.NotNow
	case wrapped.P1 != gp.LevelMAC || wrapped.P2 != 0:
		return apdu.WrongP1P2
	}
	command, ok := channel.Unwrap(wrapped)
	if !ok {
		c.manager.Failures++
		return gp.NotAuthorised
	}
	if subtle.ConstantTimeCompare(command.Data, channel.HostCryptogram) != 1 {
		c.manager.Failures++
		return gp.WrongHost
	}
	c.manager.Failures = 0
	c.manager.Sequence++
	c.channel = channel
	return nil
}

// putKey is PUT KEY. The card has room for one key set.
func (c *Card) putKey(command apdu.Command) ([]byte, error) {
	m := &c.manager
	factory := m.KeyVersion == gp.FactoryKeyVersion
	switch {
	case command.P2 != gp.WholeKeySet || command.P1 > 0x7F:
		return nil, apdu.WrongP1P2
	case command.P1 == 0 && !factory:
		return nil, gp.OutOfMemory
	case command.P1 != 0 && command.P1 != m.KeyVersion:
		return nil, gp.NoSuchData
	case len(command.Data) == 0 || command.Data[0] == 0 || command.Data[0] >= 0x70:
		return nil, gp.WrongData
	}
	keys, ok := c.channel.OpenKeys(command.Data[1:])
	if !ok {
		return nil, gp.WrongKeyDigest
	}
	if !factory && len(keys[scp.ENC]) != len(m.Keys[scp.ENC]) {
		return nil, gp.WrongData // a key is replaced only by one of its own size
	}
	m.setKeys(keys)
	m.KeyVersion, m.Sequence = command.Data[0], 0
	return m.Protocol.Receipt(m.KeyVersion, keys), nil
}
