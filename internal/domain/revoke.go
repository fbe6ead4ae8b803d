package domain

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

func (v *view) mintedIndex(serial uint32) (int, bool) {
	return slices.BinarySearchFunc(v.Minted, serial, func(m keystore.Minted, serial uint32) int { return cmp.Compare(m.Serial, serial) })
}

// A Revocation is what revoking tokens does.
type Revocation struct {
	Revoked []TokenInfo `json:"revoked"`
	// Displaced are good tokens that die too, because an object's table of revoked serials is full.
	Displaced []TokenInfo `json:"displaced"`
	Epoch     uint32      `json:"epoch,omitempty"`          // the epoch that revoking a station started
	Retired   []uint32    `json:"retired_epochs,omitempty"` // the scheduled epochs that the station held
}

// A Confirm is asked before good tokens are lost. An error from it stops the change.
type Confirm func(lost []TokenInfo) error

// revoke marks the chosen tokens, and works out which others die with them.
func (v *view) revoke(now keystore.Time, chosen func(keystore.Minted) bool) Revocation {
	r, before := Revocation{Revoked: []TokenInfo{}, Displaced: []TokenInfo{}}, v.graveyard()
	for i, m := range v.Minted {
		if chosen(m) {
			v.Minted[i].Revoked = true
			r.Revoked = append(r.Revoked, v.mintedInfo(v.Minted[i], before, now))
		}
	}
	after := v.graveyard()
	for _, m := range v.Minted {
		if !m.Revoked && m.Expiry > now && after.holds(m) && !before.holds(m) {
			r.Displaced = append(r.Displaced, v.mintedInfo(m, after, now))
		}
	}
	return r
}

// confirmed makes a change that may displace tokens. It asks with the key store unlocked, so that a
// user who hesitates holds nobody up, and asks again if the answer no longer covers the loss.
func (d *Domain) confirmed(confirm Confirm, change func(*view) (Revocation, error)) (Revocation, error) {
	errAsk := errors.New("ask first")
	agreed := map[uint32]bool{}
	notAgreed := func(t TokenInfo) bool { return !agreed[t.Serial] }
	for {
		var r Revocation
		err := d.update(func(v *view) (err error) {
			r, err = change(v)
			if err != nil {
				return err
			}
			if slices.ContainsFunc(r.Displaced, notAgreed) {
				return errAsk // which saves nothing
			}
			return nil
		})
		if !errors.Is(err, errAsk) {
			return r, err
		}
		if err := confirm(r.Displaced); err != nil {
			return r, err
		}
		for _, t := range r.Displaced {
			agreed[t.Serial] = true
		}
	}
}

// RevokeToken marks a token, and so all that was delegated from it, for the next Sync.
func (d *Domain) RevokeToken(serial uint32, confirm Confirm) (Revocation, error) {
	return d.confirmed(confirm, func(v *view) (Revocation, error) {
		if _, ok := v.mintedIndex(serial); !ok {
			return Revocation{}, errNotMinted(serial)
		}
		return v.revoke(d.now(), func(m keystore.Minted) bool { return m.Serial == serial }), nil
	})
}

func errNotMinted(serial uint32) error {
	return fault.New(fault.Input, "this domain has minted no token with serial %d", serial).Because(ReasonNotMinted)
}
