package pcsc

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// A search is one call of Connect.
type search struct {
	monitor
	sendSelect func(apdu.Transport) error
	claims     map[string]*claim    // open ones, by reader
	rejected   map[string]rejection // by reader, so that no card gets SELECT twice
}

// A rejection says why the card on a reader is of no use.
type rejection struct {
	events   uint16
	err      error
	answered bool // it got as far as SELECT
}

func (s system) connect(ctx context.Context, o Options) (*Card, error) {
	f := search{
		monitor:    monitor{system: s, name: o.Name},
		sendSelect: o.Select,
		claims:     map[string]*claim{},
		rejected:   map[string]rejection{},
	}
	defer f.end()
	for start := time.Now(); ctx.Err() == nil; f.wait(ctx) {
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
	maps.DeleteFunc(f.rejected, func(name string, r rejection) bool {
		return errors.Is(r.err, ErrBusy) || !slices.ContainsFunc(slots, func(s slot) bool {
			return s.name == name && s.present() && s.events() == r.events
		})
	})
	if err != nil {
		return nil, err
	}
	for _, s := range slots {
		if _, known := f.rejected[s.name]; !known && s.present() && f.claims[s.name] == nil {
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
	if err == nil {
		s, err = card.slot, choose(ctx, card, f.sendSelect)
	}
	if err != nil {
		f.rejected[s.name] = rejection{s.events(), err, card != nil}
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
		if r, ok := f.rejected[s.name]; ok && r.weight() > best {
			reason, best = onReader(r.err, s.name), r.weight()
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
	case errors.Is(r.err, ErrForeign):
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
		Hint("choose one with --reader, or leave only one tag on the readers")
}
