package pcsc

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// WatchOptions says which readers to watch, and whom to tell of what.
type WatchOptions struct {
	// Names are as Options.Name. A reader that several of them match is served once. None means any.
	Names []string
	// Wait is how long to wait at the start for the service, and for a reader of each name.
	Wait time.Duration
	// AwaitReaders waits at the start for as long as there is no service or no reader at all, as at boot.
	AwaitReaders bool
	// Careful is as Options.Careful. A contact card that was there at the start, beside other readers,
	// is not touched either: it may be a SAM in a slot whose name does not say so.
	Careful bool
	// Select is as Options.Select, but is called from several goroutines.
	Select func(apdu.Transport) error
	// Serve is given each card. Readers are served concurrently, one card at a time each.
	Serve func(Arrival)
	// Left, which may be nil, is told when a card that Serve has finished with is seen to be gone.
	Left func(reader string)
	// Notify, which may be nil, is told in one line of the service and the readers as they come and go.
	Notify func(string)
}

// An Arrival is one card on one reader.
type Arrival struct {
	Reader string
	// Card is selected, and is closed when Serve returns. If it is nil, Err says why.
	Card *Card
	Err  error
	// Found says that the card was already there when the reader came into sight: at the start, or
	// after the reader or the service had been away.
	Found bool
	// Vacant is how long the reader was seen to be empty before this card came. Time in which the
	// reader was out of sight does not count, since a card may have lain on it throughout.
	Vacant time.Duration
}

// Watch serves each card that is on a matching reader or arrives there. When ctx ends it waits for
// running calls and returns nil.
//
// A card is not served again until it has left. A replugged reader or a restarted service keeps no
// record of that, so a card found there is served again, as Found. Watch outlives both, and fails only
// at the start. A card that is part of the equipment, such as a SAM, is passed over.
func Watch(ctx context.Context, o WatchOptions) error { return native.watch(ctx, o) }

// A watcher is one call of Watch.
type watcher struct {
	monitor
	WatchOptions
	posts   map[string]*post // by reader
	outage  string           // what Notify last heard about the service, until it is back
	awaited string           // what Notify last heard was lacking at the start, if anything was
	running sync.WaitGroup
}

func (s system) watch(ctx context.Context, o WatchOptions) error {
	if len(o.Names) == 0 {
		o.Names = []string{""}
	}
	if o.Notify == nil {
		o.Notify = func(string) {}
	}
	if o.Left == nil {
		o.Left = func(string) {}
	}
	w := watcher{monitor: s.monitor(o.Names...), WatchOptions: o, posts: map[string]*post{}}
	w.careful = o.Careful
	defer w.running.Wait()
	defer w.close()
	start := time.Now()
	started := false
	for ctx.Err() == nil {
		w.reap() // before the look, so that no state is older than a finished turn
		slots, err := w.look()
		if len(w.posts) > 0 {
			w.track(slots, err)
		}
		if !started {
			lack := err
			if lack == nil {
				lack = w.missing
			}
			started = lack == nil
			if lack != nil && !w.mayWait(lack, time.Since(start)) {
				return lack
			}
		}
		for _, slot := range slots {
			w.attend(ctx, slot, len(slots) > 1)
		}
		w.wait(ctx)
	}
	return nil
}

// mayWait reports whether to go on waiting for what is lacking at the start.
func (w *watcher) mayWait(lack error, waited time.Duration) bool {
	if Incurable(lack) {
		return false
	}
	if waited < w.Wait {
		return true
	}
	// A name that fits none of the readers of a machine that was ready is more likely a mistake.
	mistaken := fault.ReasonOf(lack) == ReasonNoMatch && w.awaited == ""
	if !w.AwaitReaders || mistaken {
		return false
	}
	if w.awaited != lack.Error() {
		w.awaited = lack.Error()
		w.Notify(w.awaited + "; waiting for it")
	}
	return true
}

// reap notes the turns that have finished.
func (w *watcher) reap() {
	for _, p := range w.posts {
		p.reap()
	}
}

// track reports the service and the readers as they come and go.
func (w *watcher) track(slots []slot, err error) {
	listed := err == nil || errors.Is(err, ErrNoReader)
	if !listed {
		w.trackOutage(err)
		return
	}
	if w.outage != "" {
		w.outage = ""
		w.Notify("the PC/SC service is back")
	}
	for name, p := range w.posts {
		if p.plugged && !slices.ContainsFunc(slots, func(s slot) bool { return s.name == name }) {
			p.plugged = false
			p.loseSight()
			w.Notify(fmt.Sprintf("reader %q was unplugged; still watching", name))
		}
	}
	for _, s := range slots {
		p := w.posts[s.name]
		if p == nil || !p.plugged {
			w.Notify(fmt.Sprintf("reader %q was plugged in", s.name))
		}
	}
}

func (w *watcher) trackOutage(err error) {
	if w.outage != err.Error() {
		w.outage = err.Error()
		w.Notify(w.outage + "; still watching")
	}
	if errors.Is(err, ErrNoService) {
		for _, p := range w.posts {
			p.loseSight() // the service starts counting anew
		}
	}
}

// attend starts a turn if the reader is free and holds a card that has had none.
func (w *watcher) attend(ctx context.Context, s slot, amongOthers bool) {
	p := w.posts[s.name]
	if p == nil {
		p = &post{}
		w.posts[s.name] = p
	}
	found := !p.inSight
	p.observe(s)
	if p.departed(s) {
		w.Left(s.name)
	}
	if !p.hasNewCard(s) {
		return
	}
	t := turn{slot: s, arrival: Arrival{Reader: s.name, Found: found, Vacant: p.vacant}}
	// A contact card that was there before anybody could present it is plugged in for good.
	resident := found && amongOthers && !contactless(s.atr)
	t.equipment = resident || IsEquipment(s.name) || (p.equipment != nil && bytes.Equal(p.equipment, s.atr))
	if resident && w.Careful {
		w.Notify(fmt.Sprintf("passing over the card that sits in %q; if it is meant, take it out and put it back", s.name))
		p.beginTurn() <- outcome{events: s.events()}
		return
	}
	done := p.beginTurn()
	w.running.Go(func() { done <- w.take(ctx, t) })
}

// A turn is the serving of one card.
type turn struct {
	slot      slot
	arrival   Arrival
	equipment bool // unless the card is one of our tags, it is no arrival
}

// take serves the card on a reader.
func (w *watcher) take(ctx context.Context, t turn) outcome {
	card, err := w.acquire(ctx, t.slot.name)
	if err != nil {
		return w.refuse(ctx, t, explainCard(err, t.slot.atr))
	}
	defer card.Close() // a failed reset changes nothing that Serve has done
	t.slot = card.slot // by now it may be the next card
	if err := choose(ctx, card, w.Select); err != nil {
		return w.refuse(ctx, t, err)
	}
	if ctx.Err() != nil {
		return outcome{events: t.slot.events()}
	}
	t.arrival.Card = card
	w.Serve(t.arrival)
	return outcome{events: t.slot.events(), served: true}
}

// refuse ends the turn of a card that is of no use.
func (w *watcher) refuse(ctx context.Context, t turn, err error) outcome {
	if ctx.Err() != nil {
		return outcome{events: t.slot.events()}
	}
	unusable := errors.Is(err, ErrForeign) || errors.Is(err, ErrBusy) || fault.ReasonOf(err) == ReasonMute
	if t.equipment && unusable {
		w.Notify(fmt.Sprintf("passing over the card that sits in %q: %v", t.slot.name, err))
		return outcome{events: t.slot.events(), equipment: t.slot.atr}
	}
	t.arrival.Err = err
	w.Serve(t.arrival)
	return outcome{events: t.slot.events(), served: true}
}

// acquire claims a card, and tries again for a short while if another program holds it.
func (s system) acquire(ctx context.Context, reader string) (*Card, error) {
	start := time.Now()
	for {
		c := s.claim(reader)
		card, err := c.await(ctx)
		if errors.Is(err, errBlocked) {
			c.abandon()
		}
		if !errors.Is(err, ErrBusy) || ctx.Err() != nil || time.Since(start) >= s.patience {
			return card, err
		}
		sleep(ctx, s.round/4)
	}
}
