package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Rekey gives an object this domain's current key for its class, which is made and saved first if there
// is none. The object may have a former key of this domain's, or another domain's, which takes a token.
// One that has the current key already is left alone, so that no spent token revives.
func (t *Tap) Rekey(c *Class) (ObjectOutcome, error) {
	if t.d.card.IsStation {
		return ObjectOutcome{}, errStation
	}
	s, err := t.strongest()
	if err != nil {
		return ObjectOutcome{}, err
	}
	out := ObjectOutcome{Outcome: Outcome{ID: s.ID}}
	a, token, err := t.rekeyAuthority(s, c)
	if err != nil {
		return out, explainRekey(err, c)
	}
	if err := t.d.saveClassSecret(c.ID); err != nil {
		return out, err
	}
	if a.source == currentKey {
		out.Already = true
		out.Object, err = a.identify()
		return out, explainRekey(err, c)
	}
	keys, err := t.d.keysForRekey(c, a.source)
	if err != nil {
		return out, err
	}
	out.Object, err = objectID(s.Call(session.Call{Token: token, Arguments: keys.Bytes(), Changes: true}))
	return out, explainRekey(err, c)
}

// rekeyAuthority finds a token under which the object would be rekeyed.
func (t *Tap) rekeyAuthority(s *session.Session, c *Class) (*authority, session.Token, error) {
	a := t.authority(s, c, protocol.Rekey)
	a.v = t.d.viewWithClassSecret(c.ID) // another copy of the key store may have rekeyed the object
	token, err := a.find(a.with)
	return a, token, err
}

// keysForRekey returns the keys and tables for an object that is being rekeyed under a key from source.
//
// A rekey empties an object's tables. If the object has had the new key before, it would take again the
// tokens that it has seen spent, so the tables get floors. Those also kill tokens that were never used
// there, so they are set only where they are needed.
func (d *Domain) keysForRekey(c *Class, source keySource) (protocol.ObjectKeys, error) {
	s, err := d.standing()
	if err != nil {
		return protocol.ObjectKeys{}, err
	}
	v := d.view()
	if c.PerObject {
		// A new id, so that a fake tag cannot collect another object's key. No one-time token is for that id yet.
		id, err := d.newObjectID(c)
		if err != nil {
			return protocol.ObjectKeys{}, err
		}
		return v.objectKeys(c, id)
	}
	keys, err := v.objectKeys(c, keystore.ID{})
	if err != nil || source == defaultKey {
		return keys, err
	}
	comesHome := source == heldToken && v.mayHaveLent(c)
	if s.restore.Whole && !comesHome {
		return keys, nil // the key store may only have been moved, and this object has no tables to lose
	}
	// A lost key store may have revoked any token of its own, or of the backup's.
	lost := protocol.Table{Floor: s.restore.Serial}
	keys.Tables.Merge(protocol.Tables{Revoked: lost, Spent: lost})
	if !v.rotatedSinceRestore(c.ID, s) {
		d.warn(fault.New(fault.Other, "this key store cannot know what was revoked before it was restored on %s, so the object refuses every token from before then",
			s.restore.Time).Because(ReasonTokensFromBefore))
	}
	if comesHome {
		floor, err := d.closeSerials(s)
		if err != nil {
			return keys, err
		}
		keys.Tables.Spent.Merge(protocol.Table{Floor: floor})
	}
	return keys, nil
}

// mayHaveLent reports whether an object under another domain's key may have been under this one's. An
// object leaves only by a rekey token. A class's creator needs no record of one: its objects began with it.
func (v *view) mayHaveLent(c *Class) bool {
	if c != Manager && c.record.Creator.ID() == v.self {
		return true
	}
	return slices.ContainsFunc(v.Minted, func(m keystore.Minted) bool {
		return m.Class == c.ID && slices.Contains(m.Methods, protocol.Rekey)
	})
}

func explainRekey(err error, c *Class) error {
	if c != Manager {
		return explain(err, c)
	}
	return reword(err, c, map[protocol.Status]wording{
		protocol.Denied:    {ReasonLockedAlready, "the tag is under an issuer lock already"},
		protocol.Forbidden: {ReasonForbidden, "only the tag's owner can put it under an issuer lock"},
	})
}
