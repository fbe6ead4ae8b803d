package domain

import (
	"cmp"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// A scope is the objects that get the same revoked serials: a whole class, or one object of a class
// with per-object keys. Any other object may be rekeyed to us before we can learn its id.
type scope struct{ class, object keystore.ID }

// A graveyard holds the tables that this domain's revocations make on an object that has no others.
type graveyard struct {
	v      *view
	tables map[scope]protocol.Tables
}

func (g graveyard) scope(class, object keystore.ID) scope {
	if c := g.v.classByID(class); c == nil || !c.PerObject {
		return scope{class: class}
	}
	return scope{class, object}
}

func (v *view) graveyard() graveyard {
	g := graveyard{v, map[scope]protocol.Tables{}}
	for _, m := range v.Minted {
		if m.Revoked {
			s := g.scope(m.Class, m.Object)
			tables := g.tables[s]
			tables.For(m.Once).Add(m.Serial)
			g.tables[s] = tables
		}
	}
	return g
}

// of returns the tables for one object.
func (g graveyard) of(class, object keystore.ID) protocol.Tables {
	tables := g.tables[g.scope(class, object)]
	tables.Merge(g.tables[scope{class: class}])
	return tables
}

// holds reports whether m is dead on any object that is in step with the revocations.
func (g graveyard) holds(m keystore.Minted) bool {
	deadOn := func(object keystore.ID) bool {
		tables := g.of(m.Class, object)
		return tables.For(m.Once).Dead(m.Serial)
	}
	if m.Object.IsZero() {
		for s := range g.tables {
			if s.class == m.Class && deadOn(s.object) {
				return true
			}
		}
		return false
	}
	return deadOn(m.Object)
}

func (v *view) mintedIndex(serial uint32) (int, bool) {
	return slices.BinarySearchFunc(v.Minted, serial, func(m keystore.Minted, serial uint32) int { return cmp.Compare(m.Serial, serial) })
}

// A Revocation is what revoking tokens does.
type Revocation struct {
	Revoked []TokenInfo `json:"revoked"`
	// Displaced are good tokens that die too, because an object's table of revoked serials is full.
	Displaced []TokenInfo `json:"displaced"`
	Epoch     uint32      `json:"epoch,omitempty"` // the epoch that revoking a station started
}

// A Confirm is asked before good tokens are lost. An error from it stops the change.
type Confirm func(lost []TokenInfo) error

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
func (d *Domain) confirmed(confirm Confirm, change func(*view) (Revocation, error)) (r Revocation, err error) {
	errAsk := errors.New("ask first")
	for agreed := map[uint32]bool{}; ; {
		err = d.update(func(v *view) error {
			if r, err = change(v); err == nil && slices.ContainsFunc(r.Displaced, func(t TokenInfo) bool { return !agreed[t.Serial] }) {
				return errAsk
			}
			return err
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

// RevokeToken marks a token, and so all that was delegated from it, for the next `object sync`.
func (d *Domain) RevokeToken(serial uint32, confirm Confirm) (Revocation, error) {
	return d.confirmed(confirm, func(v *view) (Revocation, error) {
		if _, ok := v.mintedIndex(serial); !ok {
			return Revocation{}, fault.New(fault.Input, "this domain has minted no token with serial %d", serial).
				Hint("only its issuer revokes a token; `rfidctl token list` shows the serials")
		}
		return v.revoke(d.now(), func(m keystore.Minted) bool { return m.Serial == serial }), nil
	})
}
