package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// ErrAlreadyOwned reports a take or a claim of a tag that this domain owns. The Outcome has its id.
var ErrAlreadyOwned = fault.New(fault.Refused, "this domain owns the tag already").Hint("`rfidctl tag info` shows it")

func randomID() tagid.ID {
	id := keystore.NewID()
	return id[:]
}

// own turns a default or an heir session into ownership under a tag id.
func (t *Tap) own(s *session.Session, in intent, event ledger.Event) (Outcome, error) {
	out := Outcome{ID: in.tag}
	owner, member, err := t.entries(in.tag)
	if err != nil {
		return out, err
	}
	event.Key = in.value[:]
	err = in.around(func() error { return s.Own(protocol.DomainID(t.d.self), owner, member) }, t.recorder(&out, event))
	return out, err
}

// ownedAlready settles a take or a claim on a tag that would not allow it: an earlier run may have
// got through. It returns refusal if this domain does not own the tag.
func (t *Tap) ownedAlready(intentOf func(tagid.ID) intent, event ledger.Event, refusal error) (Outcome, error) {
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return Outcome{}, refusal
	} else if err != nil {
		return Outcome{}, err
	}
	out, in := Outcome{ID: s.ID, Already: true}, intentOf(s.ID)
	if !in.open {
		return out, ErrAlreadyOwned
	}
	event.Key = in.value[:]
	err = in.finish(t.recorder(&out, event))
	return out, err
}

// ErrOwned reports a take of a tag that is not free.
var ErrOwned = fault.New(fault.Refused, "the tag has an owner, or is in transit").
	Hint("its owner passes it on with `rfidctl tag transfer`, and the recipient runs `rfidctl tag claim`")

// Take makes this domain the owner of an unowned tag. A nil id draws a random one.
func (t *Tap) Take(id tagid.ID) (Outcome, error) {
	if t.d.card.IsStation {
		return Outcome{}, errStation
	}
	asked := id
	intentOf := func(id tagid.ID) intent { return t.intent(id, "take", asked) }
	event := ledger.Event{Kind: ledger.Taken}
	s, err := t.link.OpenDefault()
	if isStranger(err) {
		return t.ownedAlready(intentOf, event, ErrOwned)
	} else if err != nil {
		return Outcome{}, err
	}
	if id == nil {
		id = randomID()
	}
	return t.own(s, intentOf(id), event)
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

func (h *Handover) event(kind ledger.Kind) ledger.Event {
	return ledger.Event{Kind: kind, PeerID: h.Peer.ID[:], PeerName: h.Peer.Name, Handover: h.ID[:]}
}

// Claim makes this domain the owner of a tag in transit under h.
func (t *Tap) Claim(h *Handover, newID bool) (Outcome, error) {
	intentOf := func(id tagid.ID) intent { return t.intent(id, "claim", h.ID[:]) }
	event := h.event(ledger.Claimed)
	if h.Ours {
		event.Kind = ledger.TakenBack
	}
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return t.ownedAlready(intentOf, event, fault.New(fault.Refused, "the tag is not in transit under this hand-over").
			Hint("check that the tag and the file belong together; it may have been claimed or taken back already"))
	} else if err != nil {
		return Outcome{}, err
	}
	if s.Role != protocol.RoleHeir {
		return Outcome{}, fault.New(fault.Refused, "this hand-over gives access to the tag, not ownership").Hint("ask its sender to run `rfidctl tag transfer`")
	}
	id := tagid.ID(s.ID)
	if newID {
		id = randomID()
	}
	return t.own(s, intentOf(id), event)
}

// maxProbes bounds the search for a tag among this domain's hand-overs, at two APDUs each.
const maxProbes = 100

// inTransit finds the hand-over of ours that the tag is in transit under, among the latest to that
// domain, or to any if it is zeros. It returns nil if there is none.
func (t *Tap) inTransit(to keystore.ID) (*Handover, error) {
	v, probes := t.d.view(), 0
	for _, record := range slices.Backward(v.Handovers) {
		if record.Grant || (!to.IsZero() && record.To != to) {
			continue
		}
		h := v.handover(record, record.To, true)
		if err := t.link.Recognise(h.ring); !isStranger(err) {
			return h, err
		}
		if probes++; probes == maxProbes {
			break
		}
	}
	return nil, nil
}

// handoverFor returns o's hand-over. It makes a new one only for a tag that looks like ours, and
// before it changes anything on that tag.
func (t *Tap) handoverFor(o *Outgoing) (*Handover, error) {
	if o.Handover() != nil {
		return o.Save()
	}
	ring, err := t.keyring(protocol.OwnerEntry)
	if err == nil {
		err = t.link.Recognise(ring)
	}
	if err != nil {
		return nil, err
	}
	return o.Save()
}

// Transfer puts the tag in transit to o's recipient. For a tag that is in transit there already, it
// succeeds, and writes the file again if that was lost.
func (t *Tap) Transfer(o *Outgoing) (out Outcome, err error) {
	h, err := t.handoverFor(o)
	if isStranger(err) {
		if h, err = t.inTransit(o.terms.To); err == nil && h == nil {
			err = ErrNotOwner
		} else if err == nil {
			err = o.rewrite(h.Handover)
		}
	}
	if err != nil {
		return out, err
	}
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return t.Shipped(h)
	} else if err != nil {
		return out, err
	}
	out.ID = s.ID
	heir, err := h.ring.Current.NewEntry(t.d.Random, s.ID)
	if err == nil {
		err = s.Transfer(h.ring.Domain, heir)
	}
	if err == nil {
		err = t.recorder(&out, h.event(ledger.Shipped))()
	}
	return out, err
}

// Shipped confirms that the tag is in transit under h, or returns ErrNotOwner.
func (t *Tap) Shipped(h *Handover) (Outcome, error) {
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return Outcome{}, ErrNotOwner
	} else if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID, Already: true}
	err = t.recorder(&out, h.event(ledger.Shipped))()
	return out, err
}

// Relinquish leaves the tag unowned, and with wipe deletes its objects too.
func (t *Tap) Relinquish(wipe bool) (out Outcome, err error) {
	what := "relinquish"
	if wipe {
		what = "wipe"
	}
	record := t.recorder(&out, ledger.Event{Kind: ledger.Relinquished})
	s, err := t.asOwner(nil)
	if err == nil {
		out.ID = s.ID
		in := t.intent(s.ID, what)
		err = in.around(func() error { return s.Relinquish(wipe) }, record)
	} else if in := t.anyIntent(what); in.open && isStranger(err) {
		if _, err = t.link.OpenDefault(); err == nil {
			out = Outcome{ID: in.tag, Already: true}
			err = in.finish(record)
		}
	}
	if isStranger(err) {
		err = ErrNotOwner
	}
	return out, err
}
