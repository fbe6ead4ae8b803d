package pcsc

import (
	"sync"
	"time"
)

// A wakefulLink keeps its transaction from looking idle. It asks the service for the card's status,
// which sends the card nothing.
type wakefulLink struct {
	link
	every time.Duration

	mu     sync.Mutex  // one call at a time on the handle
	timer  *time.Timer // nil before the transaction begins
	closed bool
}

func (l *wakefulLink) begin() error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if err := l.link.begin(); err != nil {
		return err
	}
	if l.timer == nil {
		l.timer = time.AfterFunc(l.every, l.nudge)
	}
	return nil
}

func (l *wakefulLink) nudge() {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.closed {
		return
	}
	_ = l.status() // the next exchange meets any failure again
	l.timer.Reset(l.every)
}

func (l *wakefulLink) transmit(command []byte) ([]byte, error) {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.link.transmit(command)
}

func (l *wakefulLink) reconnect(d disposition) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.link.reconnect(d)
}

func (l *wakefulLink) disconnect(d disposition) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.closed = true
	if l.timer != nil {
		l.timer.Stop()
	}
	return l.link.disconnect(d)
}
