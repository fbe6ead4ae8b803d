package domain

import (
	"crypto/subtle"
	"io"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Markers makes and knows the provisional ids under which a production line takes blank tags.
// A marker does for a line what an intent does elsewhere, but it travels on the tag: see package intent.
type Markers struct {
	seed   protocol.Secret
	random io.Reader
}

// Markers returns this domain's markers.
func (d *Domain) Markers() (*Markers, error) {
	if d.card.IsStation {
		return nil, errStation
	}
	return &Markers{d.view().firstSeed(), d.Random}, nil
}

// New returns a fresh marker.
func (m *Markers) New() (tagid.ID, error) {
	var nonce protocol.Nonce
	if _, err := io.ReadFull(m.random, nonce[:]); err != nil {
		return nil, err
	}
	marker := m.seed.Marker(nonce)
	return marker[:], nil
}

// Has reports whether id is one of this domain's markers.
func (m *Markers) Has(id tagid.ID) bool {
	if len(id) != tagid.MaxLen {
		return false
	}
	marker := m.seed.Marker(protocol.Nonce(id))
	return subtle.ConstantTimeCompare(marker[:], id) == 1
}
