package reader

import (
	"context"
	"errors"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
)

// An Arrival is one card on one reader.
type Arrival struct {
	Reader string
	// Tag is selected, and is closed afterwards. If it is nil, Err says why: a foreign card, say, or a
	// damaged file.
	Tag apdu.Transport
	Err error
	// Found says that the card was already on a PC/SC reader when that came into sight: at the start,
	// or after the reader or the service had been away.
	Found bool
	// Vacant is how long the reader was seen to be empty before this card came. Time in which the
	// reader was out of sight does not count, since a card may have lain on it throughout.
	Vacant time.Duration
}

// Serve is given the parts of an Arrival that most callers need.
type Serve func(reader string, tag apdu.Transport, err error)

// Each is Watch for a caller that does not care how a card came.
func (s *Source) Each(ctx context.Context, serve Serve, notify func(string)) error {
	return s.Watch(ctx, func(a Arrival) { serve(a.Reader, a.Tag, a.Err) }, notify)
}

// Watch serves the cards that are presented, one at a time on each reader and the readers concurrently.
// notify, which may be nil, hears of readers that go and come back.
//
// It returns nil when ctx ends, when every mock tag has been presented, or, if there is a Wait, when
// that long has passed since the last card. Running calls of serve finish first. If it ends by itself
// without having seen a card, that is an error.
func (s *Source) Watch(ctx context.Context, serve func(Arrival), notify func(string)) error {
	run, stop := context.WithCancel(ctx)
	defer stop()
	idle := newIdleTimer(s.Wait, stop)
	defer idle.stop()
	counted := func(a Arrival) {
		idle.begin()
		defer idle.end()
		serve(a)
	}

	readers, mocks := s.split()
	var watches []func() error
	if len(readers) > 0 {
		watches = append(watches, func() error { return s.watchReaders(run, readers, counted, notify) })
	}
	for _, path := range mocks {
		watches = append(watches, func() error { return s.watchMock(run, path, counted) })
	}
	if err := runAll(watches, stop); err != nil {
		return err
	}
	if !idle.seen && ctx.Err() == nil {
		return s.errNoCard()
	}
	return nil
}

// runAll runs the watches side by side. The first that fails stops the others.
func runAll(watches []func() error, stop func()) error {
	var running sync.WaitGroup
	failures := make([]error, len(watches))
	for i, watch := range watches {
		running.Go(func() {
			failures[i] = watch()
			if failures[i] != nil {
				stop()
			}
		})
	}
	running.Wait()
	for _, err := range failures {
		if err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	return nil
}

// errNoCard says why a whole run saw no card.
func (s *Source) errNoCard() error {
	readers, mocks := s.split()
	if len(readers) == 0 {
		return mockcard.Missing(mocks[0])
	}
	for _, name := range readers {
		if _, err := pcsc.Matching(name); err != nil {
			return err
		}
	}
	return pcsc.ErrNoCard
}

func (s *Source) watchReaders(ctx context.Context, names []string, serve func(Arrival), notify func(string)) error {
	return pcsc.Watch(ctx, pcsc.WatchOptions{
		Names:        names,
		Wait:         s.Wait,
		AwaitReaders: s.AwaitReaders || s.Linger,
		Careful:      s.Choose != nil,
		Select:       s.chooseObserved,
		Left:         s.Left,
		Notify:       notify,
		Serve: func(a pcsc.Arrival) {
			arrival := Arrival{Reader: a.Reader, Err: a.Err, Found: a.Found, Vacant: a.Vacant}
			if a.Card != nil {
				arrival.Tag = s.observe(a.Card)
			}
			serve(arrival)
		},
	})
}

// watchMock presents the tags at a path. A mock tag leaves as soon as it has been served.
func (s *Source) watchMock(ctx context.Context, path string, serve func(Arrival)) error {
	emptySince := time.Now()
	return s.eachMock(ctx, path, func(reader string, tag apdu.Transport, err error) {
		serve(Arrival{Reader: reader, Tag: tag, Err: err, Vacant: time.Since(emptySince)})
		emptySince = time.Now()
		if s.Left != nil {
			s.Left(reader)
		}
	})
}
