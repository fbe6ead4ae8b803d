package reader

import (
	"sync"
	"time"
)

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
	t.busy--
	if t.busy == 0 && t.timer != nil {
		t.timer.Reset(t.limit)
	}
}
