package domain

import (
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// Sync pushes the serials that this domain has revoked to its object on the tag, and returns them.
func (t *Tap) Sync(c *Class) (protocol.Tables, error) {
	v := t.d.view()
	if _, err := v.classSecret(c); err != nil {
		return protocol.Tables{}, err
	}
	s, err := t.everyday()
	if err != nil {
		return protocol.Tables{}, err
	}
	var tables protocol.Tables
	a := t.authority(s, c, protocol.Revoke)
	// Only the class owner's key will do: our serials mean other tokens on another owner's object.
	settled, err := a.own(func(token session.Token) error {
		tables = v.graveyard().of(c.ID, a.object)
		_, err := s.Call(session.Call{Token: token, Arguments: tables.Bytes(), Changes: true})
		return err
	})
	if !settled {
		err = a.last
	}
	return tables, t.explainCall(err, s, c)
}
