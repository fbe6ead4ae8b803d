package domain

import (
	"strings"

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
	} else if err != nil {
		return Outcome{}, err
	}
	s, err := t.owner()
	if err != nil {
		return Outcome{}, err
	}
	id := tagid.ID(s.ID)
	if !h.ShareID {
		id = randomID()
	}
	invitee, err := h.ring.Current.NewEntry(t.d.Random, id)
	if err == nil {
		err = s.Grant(h.ring.Domain, protocol.DomainID(h.To), rights, invitee)
	}
	if session.Refused(err, protocol.Full) {
		err = fault.New(fault.Refused, "the tag is full: it has no room for another domain").
			Hint("remove one with `rfidctl tag revoke DOMAIN`; `rfidctl tag info` lists them")
	}
	return Outcome{ID: s.ID}, explain(err, nil)
}

// Accept turns the invitation under h into this domain's member entry.
func (t *Tap) Accept(h *Handover) (Outcome, error) {
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return t.acceptedAlready(h)
	} else if err != nil {
		return Outcome{}, err
	}
	// The member draws its own id, so that the owner cannot give two members the same one unasked.
	id := tagid.ID(s.ID)
	if !h.ShareID {
		id = randomID()
	}
	member, err := t.entry(protocol.AnyEntry, id, 0)
	if err != nil {
		return Outcome{}, err
	}
	in := t.intent(id, "accept", h.ID[:])
	err = in.around(func() error { return s.Accept(protocol.DomainID(t.d.self), member) }, nil)
	return Outcome{ID: id}, explain(err, nil)
}

func (t *Tap) acceptedAlready(h *Handover) (Outcome, error) {
	s, err := t.open(protocol.AnyEntry, nil)
	if isStranger(err) {
		return Outcome{}, fault.New(fault.Refused, "the tag holds no invitation under this hand-over").
			Hint("check that the tag and the file belong together; its owner can run `rfidctl tag grant` again")
	} else if err != nil {
		return Outcome{}, err
	}
	in := t.intent(s.ID, "accept", h.ID[:])
	if !in.open {
		return Outcome{}, fault.New(fault.Refused, "this domain has access to the tag already, and the tag holds no invitation under this hand-over").
			Hint("there is nothing to accept; `rfidctl tag id` shows the tag")
	}
	return Outcome{ID: s.ID, Already: true}, in.finish(nil)
}

// remove makes a change that the tag refuses as gone when it is repeated. If an earlier run's intent is
// open, that refusal means that it got through.
func remove(in intent, change func() error, gone ...protocol.Status) (already bool, err error) {
	if err = in.around(change, nil); in.open && session.Refused(err, gone...) {
		return true, in.finish(nil)
	}
	return false, err
}

// Revoke removes a member or an invitee.
func (t *Tap) Revoke(domain keystore.ID) (Outcome, error) {
	s, err := t.owner()
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID}
	out.Already, err = remove(t.intent(s.ID, "revoke", domain[:]), func() error { return s.Revoke(protocol.DomainID(domain)) }, protocol.NotFound)
	switch {
	case session.Refused(err, protocol.NotFound):
		err = fault.New(fault.Refused, "%s has no access to the tag", t.d.view().label(domain)).Hint("`rfidctl tag info` lists who has")
	case session.Refused(err, protocol.Forbidden):
		err = fault.New(fault.Refused, "the owner cannot be revoked").Hint("give the tag up with `rfidctl tag transfer` or `rfidctl tag relinquish`")
	}
	return out, explain(err, nil)
}

// Reencrypt re-encrypts every identifier on the tag, and returns how many. Entries that a reader
// spoiled are left alone, and reported in the error once the others are done.
func (t *Tap) Reencrypt() (out Outcome, count int, err error) {
	s, err := t.owner()
	if err != nil {
		return out, 0, err
	}
	count, spoiled, err := s.Reencrypt()
	if err == nil && len(spoiled) > 0 {
		var names []string
		for _, e := range spoiled {
			names = append(names, t.d.view().label(keystore.ID(e.Domain)))
		}
		err = fault.New(fault.Other, "re-encrypted %d identifiers, but not the spoiled one of %s: it holds an invalid or identity element, which makes the tag traceable",
			count, strings.Join(names, " and of ")).
			Hint("replace the entry with `rfidctl tag grant`, or remove it with `rfidctl tag revoke`")
	}
	return Outcome{ID: s.ID}, count, explain(err, nil)
}

// ResetClock sets the tag's clock to this machine's, and returns that time.
func (t *Tap) ResetClock() (protocol.Time, error) {
	t.warned = true
	s, err := t.owner()
	if err != nil {
		return 0, err
	}
	return t.link.Now, explain(s.ResetClock(), nil)
}
