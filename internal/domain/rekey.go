package domain

import (
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Rekey hands an object to this domain's own key for its class, which is made and saved first if
// there is none. An object that has that key already is left alone, so that no spent token revives.
func (t *Tap) Rekey(c *Class) (ObjectOutcome, error) {
	if t.d.card.IsStation {
		return ObjectOutcome{}, errStation
	}
	s, err := t.strongest()
	if err != nil {
		return ObjectOutcome{}, err
	}
	out := ObjectOutcome{Outcome: Outcome{ID: s.ID}}
	out.Object, out.Already, err = t.rekey(s, c)
	return out, explainRekey(err, c)
}

func (t *Tap) rekey(s *session.Session, c *Class) (object keystore.ID, already bool, err error) {
	a := t.authority(s, c, protocol.Rekey)
	a.v = t.d.viewWithClassSecret(c.ID) // another copy of the key store may have rekeyed the object
	ours, err := a.own(s.Try)
	if ours && err != nil {
		return object, false, err
	}
	if ours {
		object, err = a.identify()
		if err != nil {
			return object, true, err
		}
		return object, true, t.d.saveClassSecret(c.ID)
	}

	token, err := a.find(a.held)
	if err != nil {
		return object, false, err
	}
	if err := t.d.saveClassSecret(c.ID); err != nil {
		return object, false, err
	}
	if c.PerObject {
		object = keystore.NewID()
	}
	v := t.d.view()
	keys, err := v.objectKeys(c, object)
	if err != nil {
		return object, false, err
	}
	// The object may have been ours before, and has forgotten which of our one-time tokens it has seen.
	keys.Tables.Spent = protocol.Table{Floor: v.Serial}
	object, err = objectID(s.Call(session.Call{Token: token, Arguments: keys.Bytes(), Changes: true}))
	return object, false, err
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
