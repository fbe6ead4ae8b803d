package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// Transfer puts the tag in transit to o's recipient. For a tag that is in transit there already, it
// succeeds, and writes the file again if that was lost.
func (t *Tap) Transfer(o *Outgoing) (Outcome, error) {
	h, err := t.handoverFor(o)
	if isStranger(err) {
		h, err = t.recoverHandover(o)
	}
	if err != nil {
		return Outcome{}, err
	}
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return t.Shipped(h)
	}
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID}
	heir, err := h.ring.Current.NewEntry(t.d.Random, s.ID)
	if err != nil {
		return out, err
	}
	if err := s.Transfer(h.ID, heir); err != nil {
		return out, err
	}
	err = t.record(&out, h.event(ledger.Shipped))
	return out, err
}

// Shipped confirms that the tag is in transit under h, or returns ErrNotOwner.
func (t *Tap) Shipped(h *Handover) (Outcome, error) {
	s, err := t.link.Open(h.ring)
	if isStranger(err) {
		return Outcome{}, ErrNotOwner
	}
	if err != nil {
		return Outcome{}, err
	}
	out := Outcome{ID: s.ID, Already: true}
	err = t.record(&out, h.event(ledger.Shipped))
	return out, err
}

// Awaits reports whether the tag is in transit under a hand-over that was sent to this domain.
func (t *Tap) Awaits(h *Handover) (bool, error) {
	err := t.link.Recognise(h.ring)
	if isStranger(err) {
		return false, nil
	}
	return err == nil, err
}

// handoverFor returns o's hand-over. It makes a new one only for a tag that looks like ours, and
// before it changes anything on that tag.
func (t *Tap) handoverFor(o *Outgoing) (*Handover, error) {
	if o.Handover() != nil {
		return o.Save()
	}
	if err := t.searching(protocol.OwnerEntry, t.link.Recognise); err != nil {
		return nil, err
	}
	return o.Save()
}

// recoverHandover writes o's file for a tag that is on its way to o's recipient under a file that was lost.
func (t *Tap) recoverHandover(o *Outgoing) (*Handover, error) {
	h, err := t.inTransit(o.terms.To)
	if err != nil {
		return nil, err
	}
	if h == nil {
		return nil, ErrNotOwner
	}
	return h, o.rewrite(h.Handover)
}

// manyProbes is how many hand-overs are tried, at two APDUs each, before the user is told why it takes so long.
const manyProbes = 100

// inTransit finds the hand-over of ours that the tag is in transit under, among those to that domain,
// or to any if it is zeros. It returns nil if there is none. It tries them all, the latest first,
// since a tag whose file is lost has no other way back.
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
		probes++
		if probes == manyProbes {
			t.d.warn(fault.New(fault.Other, "the tag is in none of the last %d hand-overs, so the older ones are tried too", probes).Because(ReasonLongSearch))
		}
	}
	return nil, nil
}
