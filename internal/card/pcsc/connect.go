package pcsc

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

var errStale = noTag(ReasonStaleCard, caseOf{ErrNoCard, "the card on the reader was already there, and no new one came"},
	"take it off, and present the tag again")

// A search is one call of Connect.
type search struct {
	monitor
	sendSelect func(apdu.Transport) error
	claims     map[string]*claim    // open ones, by reader
	rejected   map[string]rejection // by reader, so that no card gets SELECT twice
	wantsFresh bool                 // Options.Fresh
	fresh      bool                 // the cards in the next look are to be passed over
}

// A rejection says why the card on a reader is of no use.
type rejection struct {
	events   uint16
	err      error
	answered bool // it got as far as SELECT
}

func (s system) connect(ctx context.Context, o Options) (*Card, error) {
	f := search{
		monitor:    s.monitor(o.Name),
		fresh:      o.Fresh,
		wantsFresh: o.Fresh,
		sendSelect: o.Select,
		claims:     map[string]*claim{},
		rejected:   map[string]rejection{},
	}
	f.careful = o.Careful
	defer f.end()
	start := time.Now()
	for ctx.Err() == nil {
		tags, err := f.sweep(ctx)
		if len(tags) > 0 {
			return theOnly(tags)
		}
		limit := o.Wait
		if errors.Is(err, ErrBusy) {
			limit = max(limit, s.patience)
		}
		if ctx.Err() == nil && (Incurable(err) || time.Since(start) >= limit) {
			return nil, err
		}
		f.wait(ctx)
	}
	return nil, ctx.Err()
}

func (f *search) end() {
	for _, c := range f.claims {
		c.abandon()
	}
	f.close()
}

// sweep tries each card that is new or was busy. It returns our tags, or why there is none.
func (f *search) sweep(ctx context.Context) ([]*Card, error) {
	slots, err := f.look()
	f.reconsider(slots)
	if err != nil {
		f.fresh = f.fresh || f.wantsFresh // what lies there when the reader is back may have lain there before
		return nil, err
	}
	if f.fresh {
		f.passOver(slots)
	}
	for _, s := range slots {
		_, known := f.rejected[s.name]
		if !known && s.present() && f.claims[s.name] == nil {
			f.claims[s.name] = f.claim(s.name)
		}
	}
	var tags []*Card
	for _, s := range slots {
		if tag := f.collect(ctx, s); tag != nil {
			tags = append(tags, tag)
		}
	}
	if len(tags) > 0 {
		return tags, nil
	}
	return nil, f.reason(slots)
}

// reconsider forgets the rejections of cards that have left, or that were only busy.
func (f *search) reconsider(slots []slot) {
	for name, r := range f.rejected {
		stayed := slices.ContainsFunc(slots, func(s slot) bool {
			return s.name == name && s.present() && s.events() == r.events
		})
		if !stayed || errors.Is(r.err, ErrBusy) {
			delete(f.rejected, name)
		}
	}
}

// passOver rejects the cards that are on the readers now, without touching them.
func (f *search) passOver(slots []slot) {
	f.fresh = false
	for _, s := range slots {
		if s.present() {
			f.rejected[s.name] = rejection{events: s.events(), err: errStale}
		}
	}
}

// collect returns the tag that the claim on a reader has won, if any.
func (f *search) collect(ctx context.Context, s slot) *Card {
	c := f.claims[s.name]
	if c == nil {
		return nil
	}
	card, err := c.await(ctx)
	if !errors.Is(err, errBlocked) {
		delete(f.claims, s.name)
	}
	if err != nil {
		f.rejected[s.name] = rejection{events: s.events(), err: explainCard(err, s.atr)}
		return nil
	}
	if err := choose(ctx, card, f.sendSelect); err != nil {
		f.rejected[s.name] = rejection{events: card.slot.events(), err: err, answered: true}
		return nil
	}
	return card
}

// reason picks the rejection that most likely concerns the tag that the user meant.
func (f *search) reason(slots []slot) error {
	reason, best := noCard(slots), 0
	if slices.ContainsFunc(slots, slot.empty) {
		best = weightFailure // beside an empty reader, a failing one is probably a SAM slot
	}
	for _, s := range slots {
		r, ok := f.rejected[s.name]
		if !ok {
			continue
		}
		weight := r.weight()
		if IsEquipment(s.name) {
			weight = weightFailure
		}
		if weight > best {
			reason, best = onReader(r.err, s.name), weight
		}
	}
	return reason
}

const (
	weightFailure = iota + 1
	weightForeign
	weightBusy
	weightTag
)

func (r rejection) weight() int {
	switch {
	case errors.Is(r.err, ErrForeign), errors.Is(r.err, errStale):
		return weightForeign
	case errors.Is(r.err, ErrBusy):
		return weightBusy
	case r.answered, errors.Is(r.err, ErrDenied), errors.Is(r.err, apdu.ErrRemoved):
		return weightTag
	}
	return weightFailure
}

// theOnly refuses to guess between tags. It leaves them unreset: they have no session yet, and
// without a SELECT they may be anyone's cards.
func theOnly(tags []*Card) (*Card, error) {
	if len(tags) == 1 {
		return tags[0], nil
	}
	names := make([]string, len(tags))
	for i, tag := range tags {
		names[i] = tag.Reader()
		tag.leave()
	}
	return nil, fault.New(fault.Input, "%d readers hold a tag: %s", len(tags), quoted(names)).
		Hint("leave only one tag on the readers").Because(ReasonSeveralTags)
}
