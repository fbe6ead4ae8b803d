package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Sync tells an object which serials its owner has revoked, and returns them. The owner knows them
// itself. The holder of a token for revoke passes on those that came with the token, or were added to it.
func (t *Tap) Sync(c *Class) (protocol.Tables, error) {
	if t.unread != nil {
		return protocol.Tables{}, t.unread
	}
	if v := t.d.view(); !v.mayTry(c, protocol.Revoke) {
		_, err := v.classSecret(c)
		return protocol.Tables{}, err
	}
	s, err := t.everyday()
	if err != nil {
		return protocol.Tables{}, err
	}
	var tables protocol.Tables
	a := t.authority(s, c, protocol.Revoke)
	err = a.with(func(token session.Token) error {
		// Serials are their issuer's: ours would mean other tokens on another owner's object.
		if a.source == heldToken {
			tables = a.v.relayed(a.token.Terms)
		} else {
			tables = a.v.graveyard().of(c.ID, a.object)
		}
		_, err := s.Call(session.Call{Token: token, Arguments: tables.Bytes(), Changes: true})
		return err
	})
	return tables, t.explainCall(err, s, c)
}

// revocationsFor returns what a new token carries: for the method revoke, the serials revoked so far.
func (v *view) revocationsFor(terms keystore.Terms) *keystore.Revocations {
	if !slices.Contains(terms.Methods, protocol.Revoke) {
		return nil
	}
	tables := v.graveyard().of(terms.Class, terms.Object)
	if len(tables.Revoked.Serials) == 0 && len(tables.Spent.Serials) == 0 {
		return nil
	}
	return revocationsOf(tables)
}

func revocationsOf(tables protocol.Tables) *keystore.Revocations {
	return &keystore.Revocations{Lasting: keystore.DeadSerials(tables.Revoked), Once: keystore.DeadSerials(tables.Spent)}
}

// relayed returns the revocations in all the held tokens for the same objects as terms, from the same issuer.
func (v *view) relayed(terms keystore.Terms) protocol.Tables {
	var tables protocol.Tables
	for _, t := range v.Tokens {
		if t.Revocations != nil && t.Issuer == terms.Issuer && t.Class == terms.Class && t.Object == terms.Object {
			tables.Merge(protocol.Tables{Revoked: protocol.Table(t.Revocations.Lasting), Spent: protocol.Table(t.Revocations.Once)})
		}
	}
	return tables
}

// HasMinted reports whether this domain gave out a token with that serial.
func (d *Domain) HasMinted(serial uint32) bool {
	_, minted := d.view().mintedIndex(serial)
	return minted
}

// RelayRevocation adds another domain's serial to this one's tokens for revoke from that issuer, for the
// next Sync, and returns their classes. If issuer is zeros, those tokens must all be from one domain.
func (d *Domain) RelayRevocation(serial uint32, issuer keystore.ID) (classes []string, err error) {
	err = d.update(func(v *view) error {
		tokens, err := v.revokeTokens(serial, issuer)
		if err != nil {
			return err
		}
		for _, t := range tokens {
			before := v.relayed(t.Terms)
			after := before
			// Only its issuer knows whether the serial is a one-time token's.
			after.Revoked.Add(serial)
			after.Spent.Add(serial)
			if after.Revoked.Floor != before.Revoked.Floor || after.Spent.Floor != before.Spent.Floor {
				return fault.New(fault.Refused, "the table of revoked serials is full, and only %s knows which good tokens would die", v.label(t.Issuer)).
					Because(ReasonTableFull)
			}
			t.Revocations = revocationsOf(after)
			classes = append(classes, v.classLabel(t.Class))
		}
		return nil
	})
	slices.Sort(classes)
	return slices.Compact(classes), err
}

// revokeTokens returns the held tokens under which an issuer's serial can be revoked.
func (v *view) revokeTokens(serial uint32, issuer keystore.ID) ([]*keystore.Token, error) {
	var tokens []*keystore.Token
	for i, t := range v.Tokens {
		if !slices.Contains(t.Methods, protocol.Revoke) || (!issuer.IsZero() && t.Issuer != issuer) {
			continue
		}
		if len(tokens) > 0 && tokens[0].Issuer != t.Issuer {
			return nil, fault.New(fault.Input, "both %s and %s let this domain revoke their tokens", v.label(tokens[0].Issuer), v.label(t.Issuer)).
				Because(ReasonAmbiguousSerial)
		}
		tokens = append(tokens, &v.Tokens[i])
	}
	if len(tokens) == 0 {
		return nil, errNotMinted(serial)
	}
	return tokens, nil
}
