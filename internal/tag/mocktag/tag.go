// Package mocktag is the tag's side of docs/protocol.md in Go: the applet's twin, APDU for APDU.
// Like the applet, it knows no key store and no group.
package mocktag

import (
	"fmt"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Tag is a mock tag in memory. It is an apdu.Transport, and is not safe for concurrent use.
type Tag struct {
	// What a card keeps in EEPROM.
	capacity protocol.Capacity
	clock    protocol.Time
	decoy    entry
	access   []entry   // by position
	objects  []*object // by position; nil where free
	manager  *object

	// What it keeps in RAM.
	selected bool
	greeting *greeting
	session  *session

	random io.Reader
}

// New returns a blank tag that draws its randomness from random.
func New(capacity protocol.Capacity, random io.Reader) (*Tag, error) {
	t, err := empty(capacity, random)
	if err != nil {
		return nil, err
	}
	keys, err := t.draw(32)
	if err != nil {
		return nil, err
	}
	t.decoy.keys = protocol.EntryKeys{Access: protocol.Key(keys[:16]), Cloak: protocol.Key(keys[16:])}
	return t, nil
}

func empty(capacity protocol.Capacity, random io.Reader) (*Tag, error) {
	if !capacity.Valid() {
		return nil, fmt.Errorf("a tag holds 1 to %d domains and 1 to %d objects of %d to %d bytes",
			protocol.MaxDomains, protocol.MaxObjects, protocol.MinObjectSize, protocol.MaxObjectSize)
	}
	return &Tag{
		capacity: capacity,
		access:   make([]entry, capacity.Domains+1),
		objects:  make([]*object, capacity.Objects),
		manager:  &object{image: &protocol.Image{}},
		random:   random,
	}, nil
}

func (t *Tag) draw(n int) ([]byte, error) {
	b := make([]byte, n)
	_, err := io.ReadFull(t.random, b)
	return b, err
}

// Reset takes the power away and gives it back.
func (t *Tag) Reset() { t.selected, t.greeting, t.session = false, nil, nil }

// Close is Reset: a reader resets a card when it lets go of it.
func (t *Tag) Close() error {
	t.Reset()
	return nil
}

// Transmit runs one APDU. It fails only if the source of randomness does.
func (t *Tag) Transmit(raw []byte) ([]byte, error) {
	// Whatever this APDU does not carry on, it ends.
	greeting, session := t.greeting, t.session
	t.greeting, t.session = nil, nil

	c, err := apdu.Parse(raw)
	if err != nil {
		return apdu.WrongLength.Answer(nil), nil //nolint:nilerr // a card answers with a status
	}
	if c.CLA == 0 && c.INS == protocol.InsSelect {
		return t.selectApplet(c), nil
	}
	if status := t.check(c); status != apdu.OK {
		return status.Answer(nil), nil
	}
	var answer []byte
	switch c.INS {
	case protocol.InsHello:
		answer, err = t.hello(c.P1, protocol.DomainID(c.Data))
	case protocol.InsAuth:
		answer, err = t.auth(greeting, c.Data)
	case protocol.InsMessage:
		answer, err = t.message(session, c.Data)
	}
	if err != nil {
		return nil, err
	}
	return apdu.OK.Answer(answer), nil
}

func (t *Tag) selectApplet(c apdu.Command) []byte {
	if c.P1 != 4 || c.P2 != 0 || string(c.Data) != protocol.AID {
		return apdu.NotFound.Answer(nil)
	}
	t.selected = true
	return apdu.OK.Answer([]byte{protocol.Version})
}

// check judges what anyone can see of a command.
func (t *Tag) check(c apdu.Command) apdu.Status {
	if !t.selected {
		return apdu.NothingChosen
	}
	if c.CLA != protocol.CLA {
		return apdu.UnknownCLA
	}
	var lengthOK bool
	var maxP1 byte
	switch c.INS {
	case protocol.InsHello:
		lengthOK, maxP1 = len(c.Data) == len(protocol.DomainID{}), protocol.OwnerEntry
	case protocol.InsAuth:
		lengthOK = len(c.Data) == protocol.AuthSize
	case protocol.InsMessage:
		lengthOK = len(c.Data) > protocol.SealSize
	case protocol.InsStop:
		lengthOK = len(c.Data) == 0
	default:
		return apdu.UnknownINS
	}
	if c.P1 > maxP1 || c.P2 != 0 {
		return apdu.WrongP1P2
	}
	if !lengthOK {
		return apdu.WrongLength
	}
	return apdu.OK
}
