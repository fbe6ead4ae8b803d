package domain

import (
	"crypto/subtle"
	"io"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Markers makes and knows the provisional ids under which a production line takes blank tags.
type Markers struct {
	seed   protocol.Secret
	random io.Reader
}

// firstSeed returns the first epoch's owner seed, which every copy of a domain's key store holds for good.
func (v *view) firstSeed() protocol.Secret { return protocol.Secret(v.Epochs[0].OwnerSeed) }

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

// OwnedID returns the id of a tag that this domain owns, or ErrNotOwner. The owner's operation that
// follows shares its session.
func (t *Tap) OwnedID() (tagid.ID, error) {
	s, err := t.owner()
	if err != nil {
		return nil, err
	}
	return s.ID, nil
}
