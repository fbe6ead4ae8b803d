package pcsc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// A watcher is one call of Watch.
type watcher struct {
	monitor
	sendSelect func(apdu.Transport) error
	serve      func(reader string, card *Card, err error)
	notify     func(string)
	posts      map[string]*post // by reader
	outage     string           // what notify last heard about the service, until it is back
	running    sync.WaitGroup
}

// A post is what a watcher remembers of one reader.
type post struct {
	plugged bool
	served  bool        // the card that came with this count of events has had its turn
	events  uint16      // the reader's count
	done    chan uint16 // non-nil during a turn; gives the count of the card that really had it
}

func (s system) watch(ctx context.Context, o Options, serve func(string, *Card, error), notify func(string)) error {
	if notify == nil {
		notify = func(string) {}
	}
	w := watcher{
		monitor:    monitor{system: s, name: o.Name},
		sendSelect: o.Select,
		serve:      serve,
		notify:     notify,
		posts:      map[string]*post{},
	}
	defer w.running.Wait()
	defer w.close()
	for start := time.Now(); ctx.Err() == nil; w.wait(ctx) {
		w.reap() // before the look, so that no state is older than a finished turn
		slots, err := w.look()
		if len(w.posts) > 0 {
			w.track(slots, err)
		} else if err != nil && (Incurable(err) || time.Since(start) >= o.Wait) {
			return err
		}
		for _, slot := range slots {
			w.attend(ctx, slot)
		}
	}
	return nil
}

// reap notes the turns that have finished.
func (w *watcher) reap() {
	for _, p := range w.posts {
		select {
		case p.events = <-p.done:
			p.done = nil
		default:
		}
	}
}

// track reports the service and the readers as they come and go.
func (w *watcher) track(slots []slot, err error) {
	listed := err == nil || errors.Is(err, ErrNoReader)
	switch {
	case listed && w.outage != "":
		w.outage = ""
		w.notify("the PC/SC service is back")
	case !listed && w.outage != err.Error():
		w.outage = err.Error()
		w.notify(w.outage + "; still watching")
	}
	if errors.Is(err, ErrNoService) {
		for _, p := range w.posts {
			p.served = false // the service starts counting anew
		}
	}
	if !listed {
		return
	}
	for name, p := range w.posts {
		if p.plugged && !slices.ContainsFunc(slots, func(s slot) bool { return s.name == name }) {
			p.plugged, p.served = false, false
			w.notify(fmt.Sprintf("reader %q was unplugged; still watching", name))
		}
	}
	for _, s := range slots {
		if p := w.posts[s.name]; p == nil || !p.plugged {
			w.notify(fmt.Sprintf("reader %q was plugged in", s.name))
		}
	}
}

// attend starts a turn if the reader is free and holds a card that has had none.
func (w *watcher) attend(ctx context.Context, s slot) {
	p := w.posts[s.name]
	if p == nil {
		p = &post{}
		w.posts[s.name] = p
	}
	p.plugged = true
	// A running turn may yet connect to the next card, so where events are counted, they decide.
	if s.empty() && (p.done == nil || s.events() == 0) {
		p.served = false
	}
	if !s.present() || p.done != nil || (p.served && p.events == s.events()) {
		return
	}
	done := make(chan uint16, 1)
	p.served, p.done = true, done
	w.running.Go(func() { done <- w.turn(ctx, s) })
}

// turn serves the card on a reader, and returns the count of events that goes with that card.
func (w *watcher) turn(ctx context.Context, s slot) uint16 {
	card, err := w.acquire(ctx, s.name)
	if err == nil {
		defer card.Close() // a failed reset changes nothing that serve has done
		s, err = card.slot, choose(ctx, card, w.sendSelect)
	}
	switch {
	case ctx.Err() != nil:
	case err != nil:
		w.serve(s.name, nil, err)
	default:
		w.serve(s.name, card, nil)
	}
	return s.events()
}

// acquire claims a card, and tries again for a short while if another program holds it.
func (s system) acquire(ctx context.Context, reader string) (*Card, error) {
	for start := time.Now(); ; sleep(ctx, s.round/4) {
		c := s.claim(reader)
		card, err := c.await(ctx)
		if errors.Is(err, errBlocked) {
			c.abandon()
		}
		if !errors.Is(err, ErrBusy) || ctx.Err() != nil || time.Since(start) >= s.patience {
			return card, err
		}
	}
}
