package reader

import (
	"context"
	"errors"
	"strings"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
)

// Serve is given each card that arrives: a selected tag, which is closed afterwards, or else nil and
// the reason, such as a foreign card or a damaged file.
type Serve func(reader string, tag apdu.Transport, err error)

// Each serves the cards that are presented, one at a time on each reader and the readers concurrently.
// notify, which may be nil, hears of readers that go and come back.
//
// It returns nil when ctx ends, when every mock tag has been presented, or, if there is a Wait, when
// that long has passed since the last card. Running calls of serve finish first. If it ends by itself
// without having seen a card, that is an error.
func (s *Source) Each(ctx context.Context, serve Serve, notify func(string)) error {
	run, stop := context.WithCancel(ctx)
	defer stop()
	idle := newIdleTimer(s.Wait, stop)
	defer idle.stop()
	counted := func(reader string, tag apdu.Transport, err error) {
		idle.begin()
		defer idle.end()
		serve(reader, tag, err)
	}
	var readers sync.WaitGroup
	failures := make([]error, len(s.names()))
	for i, name := range s.names() {
		readers.Go(func() {
			if failures[i] = s.watch(run, name, counted, notify); failures[i] != nil {
				stop()
			}
		})
	}
	readers.Wait()
	for _, err := range failures {
		if err != nil && !errors.Is(err, context.Canceled) {
			return err
		}
	}
	if !idle.seen && ctx.Err() == nil {
		return s.errNoCard()
	}
	return nil
}

func (s *Source) errNoCard() error {
	if s.IsMock() {
		return errNoMock(strings.TrimPrefix(s.names()[0], MockPrefix))
	}
	if _, err := pcsc.List(); err != nil {
		return err
	}
	return pcsc.ErrNoCard
}

func (s *Source) watch(ctx context.Context, name string, serve Serve, notify func(string)) error {
	if path, ok := strings.CutPrefix(name, MockPrefix); ok {
		return s.eachMock(ctx, path, serve)
	}
	return pcsc.Watch(ctx, s.options(name), func(reader string, card *pcsc.Card, err error) {
		if err != nil {
			serve(reader, nil, err)
			return
		}
		serve(reader, s.observe(card), nil)
	}, notify)
}

// An idleTimer runs while no card is being served.
type idleTimer struct {
	mu    sync.Mutex
	limit time.Duration
	timer *time.Timer // nil without a limit
	busy  int
	seen  bool
}

func newIdleTimer(limit time.Duration, expire func()) *idleTimer {
	t := &idleTimer{limit: limit}
	if limit > 0 {
		t.timer = time.AfterFunc(limit, expire)
	}
	return t
}

func (t *idleTimer) stop() {
	if t.timer != nil {
		t.timer.Stop()
	}
}

func (t *idleTimer) begin() {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.busy++
	t.seen = true
	t.stop()
}

func (t *idleTimer) end() {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.busy--; t.busy == 0 && t.timer != nil {
		t.timer.Reset(t.limit)
	}
}
