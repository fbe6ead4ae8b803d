package pcsc

import (
	"context"
	"time"
)

// A claim is an attempt to get a card to ourselves. During another program's transaction the
// library blocks, with no timeout and no way to cancel, so the attempt runs in the background.
type claim struct {
	due  time.Time
	done chan struct{}
	card *Card
	err  error
}

// errBlocked is the ErrBusy of a claim that is still open, and must be awaited again or abandoned.
var errBlocked = ErrBusy.Hint("%s", cures.busy)

func (s system) claim(reader string) *claim {
	c := &claim{due: time.Now().Add(s.patience), done: make(chan struct{})}
	go func() {
		defer close(c.done)
		card, err := s.open(reader)
		c.card, c.err = card, explain(err)
	}()
	return c
}

// await returns the outcome, or errBlocked once the claim is overdue or ctx has ended.
func (c *claim) await(ctx context.Context) (*Card, error) {
	select {
	case <-c.done:
	case <-ctx.Done():
	case <-time.After(time.Until(c.due)):
	}
	select {
	case <-c.done:
		return c.card, c.err
	default:
		return nil, errBlocked
	}
}

// abandon gives the card back untouched, should the claim ever get it.
func (c *claim) abandon() {
	go func() {
		<-c.done
		if c.card != nil {
			c.card.leave()
		}
	}()
}

// open connects to a card and begins a transaction. It sends no APDU.
func (s system) open(reader string) (*Card, error) {
	service, err := s.newContext()
	if err != nil {
		return nil, err
	}
	link, err := service.connect(reader)
	if err != nil {
		service.release()
		return nil, err
	}
	card := &Card{system: s, service: service, link: link}
	// Read between connect and begin, the state is this very card's: after a swap, begin fails.
	slots, err := peek(service, reader)
	if err != nil {
		card.leave()
		return nil, err
	}
	card.slot = slots[0]
	if err := card.begin(); err != nil {
		card.leave()
		return nil, err
	}
	return card, nil
}
