package domain

import (
	"github.com/rfidctl/rfidctl/internal/store/intent"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Delete removes an object, as the tag's owner or under a token. c may be nil for the tag's owner.
func (t *Tap) Delete(id keystore.ID, c *Class) (Outcome, error) {
	if id == Manager.ID {
		return Outcome{}, errManager
	}
	s, err := t.strongest()
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID}
	in := t.intent(s.ID, "delete", id[:])
	switch {
	case s.Role == protocol.RoleOwner:
		out.Already, err = remove(in, func() error { return s.Delete(id) })
	case c == nil:
		return out, ErrNotOwner
	default:
		out.Already, err = t.deleteUnderToken(s, c, in)
	}
	return out, explain(err, c)
}

// deleteUnderToken notes its intent only once the tag has taken the token, because a member cannot
// tell a deleted object from a wrong token.
func (t *Tap) deleteUnderToken(s *session.Session, c *Class, in intent.Intent) (already bool, err error) {
	if err := t.d.view().checkAuthority(c, protocol.Delete); err != nil {
		return false, err
	}
	a := t.authority(s, c, protocol.Delete)
	token, err := a.find(a.with)
	if in.Open && !in.Aged() && session.Refused(err, protocol.Denied) {
		return true, in.Finish(nil)
	}
	if err != nil {
		return false, err
	}
	return false, in.Around(func() error {
		_, err := s.Call(session.Call{Token: token, Changes: true})
		return err
	}, nil)
}
