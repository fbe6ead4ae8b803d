package pcsc

import "time"

// A post is what a watcher remembers of one reader.
type post struct {
	plugged bool
	inSight bool // it has been looked at since it, or the service, was last away

	hadTurn   bool         // the card that came with this count of events has had its turn
	events    uint16       // the reader's count
	done      chan outcome // non-nil during a turn
	unmissed  bool         // Serve had a card whose leaving has not been reported
	equipment []byte       // the ATR of the card that is plugged in for good, if any

	emptyAt time.Time     // when the last look saw it empty; zero if it did not
	vacant  time.Duration // how long it has been seen empty since the last turn began
}

// An outcome is what a turn tells its post.
type outcome struct {
	events    uint16 // the count of the card that really had the turn
	served    bool
	equipment []byte
}

func (p *post) beginTurn() chan<- outcome {
	p.hadTurn = true
	p.vacant = 0
	p.done = make(chan outcome, 1)
	return p.done
}

// reap notes the end of a turn, if there has been one.
func (p *post) reap() {
	select {
	case o := <-p.done:
		p.done = nil
		p.events = o.events
		p.unmissed = o.served
		if o.equipment != nil {
			p.equipment = o.equipment
		}
	default:
	}
}

// loseSight notes that the reader or the service is away, and that its count of events starts again.
func (p *post) loseSight() {
	p.inSight = false
	p.hadTurn = false
	p.emptyAt = time.Time{}
}

// observe notes what a look has shown.
func (p *post) observe(s slot) {
	p.plugged = true
	p.inSight = p.inSight || s.present() || s.empty()
	now := time.Now()
	if !p.emptyAt.IsZero() {
		p.vacant += now.Sub(p.emptyAt)
	}
	p.emptyAt = time.Time{}
	if !s.empty() {
		return
	}
	p.emptyAt = now
	// A running turn may yet connect to the next card, so where events are counted, they decide.
	if p.done == nil || s.events() == 0 {
		p.hadTurn = false
	}
}

// departed reports, once, that the last card that was served is gone.
func (p *post) departed(s slot) bool {
	swapped := s.present() && p.hadTurn && p.events != s.events()
	if !p.unmissed || p.done != nil || (!s.empty() && !swapped) {
		return false
	}
	p.unmissed = false
	return true
}

func (p *post) hasNewCard(s slot) bool {
	return s.present() && p.done == nil && (!p.hadTurn || p.events != s.events())
}
