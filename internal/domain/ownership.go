package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/intent"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

var (
	// ErrAlreadyOwned reports a take or a claim of a tag that this domain owns. The Outcome has its id.
	ErrAlreadyOwned = fault.New(fault.Refused, "this domain owns the tag already").Because(ReasonAlreadyOwned)
	// ErrOwned reports a take of a tag that is not free.
	ErrOwned = fault.New(fault.Refused, "the tag has an owner, or is in transit").Because(ReasonOwned)

	errNotInTransit = fault.New(fault.Refused, "the tag is not in transit under this hand-over").Because(ReasonNotInTransit)
)

func randomID() tagid.ID {
	id := keystore.NewID()
	return id[:]
}

// Take makes this domain the owner of an unowned tag. A nil id draws a random one.
func (t *Tap) Take(id tagid.ID) (Outcome, error) {
	if t.d.card.IsStation {
		return Outcome{}, errStation
	}
	asked := id
	intentOf := func(id tagid.ID) intent.Intent { return t.intent(id, "take", asked) }
	event := ledger.Event{Kind: ledger.Taken}
	s, err := t.link.OpenDefault()
	if isStranger(err) {
		return t.ownedAlready(intentOf, event, ErrOwned)
	}
	if err != nil {
		return Outcome{}, err
	}
	if id == nil {
		id = randomID()
	}
	return t.own(s, intentOf(id), event)
}

// Claim makes this domain the owner of a tag in transit under h.
func (t *Tap) Claim(h *Handover, newID bool) (Outcome, error) {
	intentOf := func(id tagid.ID) intent.Intent { return t.intent(id, "claim", h.ID[:]) }
	event := h.event(ledger.Claimed)
	if h.Ours {
		event.Kind = ledger.TakenBack
	}
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return t.ownedAlready(intentOf, event, errNotInTransit)
	}
	if err != nil {
		return Outcome{}, err
	}
	if s.Role != protocol.RoleHeir {
		return Outcome{}, fault.New(fault.Refused, "this hand-over gives access to the tag, not ownership").Because(ReasonNotATransfer)
	}
	id := tagid.ID(s.ID)
	if newID {
		id = randomID()
	}
	return t.own(s, intentOf(id), event)
}

// own turns a default or an heir session into ownership under the intent's tag id.
func (t *Tap) own(s *session.Session, in intent.Intent, event ledger.Event) (Outcome, error) {
	out := Outcome{ID: in.Tag}
	owner, err := t.newEntry(protocol.OwnerEntry, in.Tag, 0)
	if err != nil {
		return out, err
	}
	member, err := t.newEntry(protocol.AnyEntry, in.Tag, 0)
	if err != nil {
		return out, err
	}
	event.Key = in.Value[:] // so that the ledger takes a repeat for the same arrival
	err = in.Around(func() error { return s.Own(t.d.self, owner, member) }, t.recorder(&out, event))
	return out, err
}

// ownedAlready settles a take or a claim on a tag that would not allow it: an earlier run may have
// got through. It returns refusal if this domain does not own the tag.
func (t *Tap) ownedAlready(intentOf func(tagid.ID) intent.Intent, event ledger.Event, refusal error) (Outcome, error) {
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return Outcome{}, refusal
	}
	if err != nil {
		return Outcome{}, err
	}
	out, in := Outcome{ID: s.ID, Already: true}, intentOf(s.ID)
	if !in.Open {
		return out, ErrAlreadyOwned
	}
	event.Key = in.Value[:]
	err = in.Finish(t.recorder(&out, event))
	return out, err
}

// OwnedID returns the id of a tag that this domain owns, or ErrNotOwner. The owner's operation that
// follows shares its session.
func (t *Tap) OwnedID() (tagid.ID, error) {
	s, err := t.owner()
	if err != nil {
		return nil, err
	}
	return s.ID, nil
}

// Rename gives an owned tag another id in both of this domain's entries. After a tear, the next owner
// session finds one id or the other and makes both entries agree.
func (t *Tap) Rename(id tagid.ID) error {
	_, err := t.asOwner(id)
	if isStranger(err) {
		return ErrNotOwner
	}
	return err
}

// Relinquish leaves the tag unowned, and with wipe deletes its objects too.
func (t *Tap) Relinquish(wipe bool) (Outcome, error) {
	change := "relinquish"
	if wipe {
		change = "wipe"
	}
	event := ledger.Event{Kind: ledger.Relinquished}
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return t.relinquishedAlready(t.intents().Any(change), event)
	}
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID}
	err = t.intent(s.ID, change).Around(func() error { return s.Relinquish(wipe) }, t.recorder(&out, event))
	return out, err
}

// relinquishedAlready takes an unowned tag for the one that an earlier run was giving up, if there was one.
func (t *Tap) relinquishedAlready(in intent.Intent, event ledger.Event) (Outcome, error) {
	if !in.Open {
		return Outcome{}, ErrNotOwner
	}
	_, err := t.link.OpenDefault()
	if isStranger(err) {
		return Outcome{}, ErrNotOwner
	}
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: in.Tag, Already: true}
	err = in.Finish(t.recorder(&out, event))
	return out, err
}
