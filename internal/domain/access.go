package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Grant invites o's recipient to the tag. An entry that it has already is replaced, which is how an
// owner repairs one.
func (t *Tap) Grant(o *Outgoing, rights protocol.Rights) (Outcome, error) {
	h, err := t.handoverFor(o)
	if isStranger(err) {
		return Outcome{}, ErrNotOwner
	}
	if err != nil {
		return Outcome{}, err
	}
	s, err := t.owner()
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID}
	invitee, err := h.ring.Current.NewEntry(t.d.Random, h.memberID(s.ID))
	if err != nil {
		return out, err
	}
	err = s.Grant(h.ID, h.To, rights, invitee)
	if session.Refused(err, protocol.Full) {
		return out, fault.New(fault.Refused, "the tag is full: it has no room for another domain").Because(ReasonDomainsFull)
	}
	return out, explain(err, nil)
}

// memberID returns the tag id for a new member: the one given if the hand-over shares it, or else a random one.
func (h *Handover) memberID(shared tagid.ID) tagid.ID {
	if h.ShareID {
		return shared
	}
	return randomID()
}

// Accept turns the invitation under h into this domain's member entry.
func (t *Tap) Accept(h *Handover) (Outcome, error) {
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return t.acceptedAlready(h)
	}
	if err != nil {
		return Outcome{}, err
	}
	// The member draws its own id, so that the owner cannot give two members the same one unasked.
	id := h.memberID(s.ID)
	member, err := t.newEntry(protocol.AnyEntry, id, 0)
	if err != nil {
		return Outcome{}, err
	}
	err = t.intent(id, "accept", h.ID[:]).Around(func() error { return s.Accept(t.d.self, member) }, nil)
	return Outcome{ID: id}, explain(err, nil)
}

// acceptedAlready settles an accept on a tag without the invitation: an earlier run may have got through.
func (t *Tap) acceptedAlready(h *Handover) (Outcome, error) {
	s, err := t.open(protocol.AnyEntry, nil)
	if isStranger(err) {
		return Outcome{}, fault.New(fault.Refused, "the tag holds no invitation under this hand-over").Because(ReasonNoInvitation)
	}
	if err != nil {
		return Outcome{}, err
	}
	in := t.intent(s.ID, "accept", h.ID[:])
	if !in.Open {
		return Outcome{}, fault.New(fault.Refused, "this domain has access to the tag already, and the tag holds no invitation under this hand-over").
			Because(ReasonAlreadyMember)
	}
	return Outcome{ID: s.ID, Already: true}, in.Finish(nil)
}

// Revoke removes a member or an invitee.
func (t *Tap) Revoke(member keystore.ID) (Outcome, error) {
	s, err := t.owner()
	if err != nil {
		return Outcome{}, err
	}
	already, err := remove(t.intent(s.ID, "revoke", member[:]), func() error { return s.Revoke(member) })
	out := Outcome{ID: s.ID, Already: already}
	switch {
	case session.Refused(err, protocol.NotFound):
		return out, fault.New(fault.Refused, "%s has no access to the tag", t.d.view().label(member)).Because(ReasonNotAMember)
	case session.Refused(err, protocol.Forbidden):
		return out, fault.New(fault.Refused, "the owner cannot be revoked").Because(ReasonOwnerStays)
	}
	return out, explain(err, nil)
}
