// Package mocktag is the tag's side of docs/protocol.md in Go: the applet's twin, APDU for APDU.
// Like the applet, it knows no key store and no group.
package mocktag

import (
	"fmt"
	"io"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Tag is a mock tag of version 2, in memory. It is an apdu.Transport, and is not safe for concurrent use.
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
