package pcsc

import (
	"errors"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// No PC/SC call has a timeout or can be cancelled, so one call to a reader that has hung would hang the
// program. Here each call runs in a goroutine of its own, and is given up on when it is overdue.

// callLimit is how long a call may take that sends no APDU.
const callLimit = 10 * time.Second

// A guard runs the calls on one context. After one has been given up on, the context is left alone
// until that call returns: pcsc-lite would make the next one wait, holding a lock that all contexts need.
type guard struct {
	overdue chan struct{} // closed when the call that was given up on returns; nil if there is none
	cleanup []func()      // what to do then
}

// within runs call, and returns late if that takes longer than limit.
func within[T any](g *guard, limit time.Duration, late error, call func() (T, error)) (T, error) {
	var none T
	if g.overdue != nil {
		return none, late
	}
	var result T
	var err error
	done := make(chan struct{})
	go func() {
		defer close(done)
		result, err = call()
	}()
	timer := time.NewTimer(limit)
	defer timer.Stop()
	select {
	case <-done:
		return result, err
	case <-timer.C:
		g.overdue = done
		return none, late
	}
}

// run is within for a call that has no result.
func (g *guard) run(late error, call func() error) error {
	_, err := within(g, callLimit, late, func() (struct{}, error) { return struct{}{}, call() })
	return err
}

// newContext establishes a context whose calls cannot hang.
func (s system) newContext() (service, error) {
	if s.frozen.Load() {
		return nil, errFrozen
	}
	g := &guard{}
	var inner service
	err := g.run(errFrozen, func() (err error) {
		inner, err = s.establish()
		return err
	})
	if g.overdue != nil {
		s.frozen.Store(true)
		go func() {
			<-g.overdue
			s.frozen.Store(false)
			if inner != nil {
				inner.release()
			}
		}()
	}
	// A pcscd that is not running gives codeNoService. This code is its answer to another version's greeting.
	if s.pcscd && errors.Is(err, codeServiceStopped) {
		return nil, ErrVersion
	}
	if err != nil {
		return nil, err
	}
	return guardedService{inner, g, s.keepAwake}, nil
}

type guardedService struct {
	inner     service
	guard     *guard
	keepAwake time.Duration
}

func (s guardedService) readers() ([]string, error) {
	return within(s.guard, callLimit, errFrozen, s.inner.readers)
}

func (s guardedService) await(timeout time.Duration, known []slot) ([]slot, error) {
	return within(s.guard, timeout+callLimit, errFrozen, func() ([]slot, error) { return s.inner.await(timeout, known) })
}

// connect has no limit here: it rightly waits for other programs, and a claim sets the limit.
func (s guardedService) connect(reader string) (link, error) {
	inner, err := s.inner.connect(reader)
	if err != nil {
		return nil, err
	}
	if s.keepAwake > 0 {
		inner = &wakefulLink{link: inner, every: s.keepAwake}
	}
	return guardedLink{inner, s.guard}, nil
}

func (s guardedService) release() {
	g := s.guard
	if g.overdue == nil {
		_ = g.run(errFrozen, func() error {
			s.inner.release()
			return nil
		})
		return
	}
	go func() {
		<-g.overdue
		for _, step := range g.cleanup {
			step()
		}
		s.inner.release()
	}()
}

// A guardedLink shares the guard of its context. Like connect, begin has no limit here.
type guardedLink struct {
	link
	guard *guard
}

func (l guardedLink) transmit(command []byte) ([]byte, error) {
	// The call may outlive this one, and the caller's buffer with it.
	own := append([]byte(nil), command...)
	return within(l.guard, apdu.Patience(own), ErrStuck, func() ([]byte, error) { return l.link.transmit(own) })
}

func (l guardedLink) reconnect(d disposition) error {
	return l.guard.run(ErrStuck, func() error { return l.link.reconnect(d) })
}

func (l guardedLink) disconnect(d disposition) error {
	if l.guard.overdue != nil {
		// The card may yet run the command, so it is reset whatever was asked: no session stays open.
		l.guard.cleanup = append(l.guard.cleanup, func() { _ = l.link.disconnect(resetCard) })
		return nil
	}
	return l.guard.run(ErrStuck, func() error { return l.link.disconnect(d) })
}
