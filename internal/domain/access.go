package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// Grant invites o's recipient to the tag, as its owner or as a member with the right to grant. An entry
// that the recipient has already is replaced, which is how one is repaired.
func (t *Tap) Grant(o *Outgoing, rights protocol.Rights) (Outcome, error) {
	if err := t.saveAheadAsOwner(o, rights); err != nil {
		return Outcome{}, err
	}
	host, err := t.host()
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: host.ID}
	// Nothing is saved for an invitation that the tag is sure to refuse.
	if err := host.mayGive(rights); err != nil {
		return out, err
	}
	h, err := o.Save()
	if err != nil {
		return out, err
	}
	invitee, err := h.ring.Current.NewEntry(t.d.Random, h.memberID(host.ID))
	if err != nil {
		return out, err
	}
	err = host.invite(h, rights, invitee)
	return out, reword(err, nil, map[protocol.Status]wording{
		protocol.Full:      {ReasonDomainsFull, "the tag is full: it has no room for another domain"},
		protocol.Forbidden: {ReasonNotOurGuest, "this domain may not invite " + t.d.view().label(h.To) + " to the tag"},
	})
}

// saveAheadAsOwner saves the hand-over for a tag that looks like this domain's own, so that a key store that
// cannot be written is found out before the tag is touched. A member has to ask the tag for its rights first.
func (t *Tap) saveAheadAsOwner(o *Outgoing, rights protocol.Rights) error {
	if rights&protocol.RightGrant != 0 {
		return nil // an older tag will refuse that right
	}
	_, err := t.handoverFor(o)
	if isStranger(err) {
		return nil
	}
	return err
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
	err = t.intent(id, "accept", h.ID[:]).Around(func() error { return t.accept(s, member) }, nil)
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

// Revoke removes a member or an invitee, and every guest that came in through it. The owner can remove
// any, and a member with the right to grant those that it admitted.
func (t *Tap) Revoke(member keystore.ID) (Outcome, error) {
	host, err := t.host()
	if err != nil {
		return Outcome{}, err
	}
	already, err := remove(t.intent(host.ID, "revoke", member[:]), func() error { return host.remove(member) })
	out, name := Outcome{ID: host.ID, Already: already}, t.d.view().label(member)
	absent := wording{ReasonNotAMember, name + " has no access to the tag"}
	if !host.isOwner() {
		absent = wording{ReasonNotOurGuest, name + " is not a guest that this domain admitted to the tag"}
	}
	return out, reword(err, nil, map[protocol.Status]wording{
		protocol.NotFound:  absent,
		protocol.Forbidden: {ReasonOwnerStays, "the owner cannot be revoked"},
	})
}
