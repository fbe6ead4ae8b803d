package gate

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/reader"
)

// memory is what a running gate knows of the tags that it has just served. It holds only those that
// lie on a reader, left within the hold-off, or tore a call within RetryWithin, so it stays small.
type memory struct {
	holdOff time.Duration
	now     func() time.Time
	slips   slips

	mu      sync.Mutex
	idle    sync.Cond            // signalled when a tag leaves serving
	serving map[string]bool      // the tags that are being served right now
	lying   map[string]string    // by reader: the tag that paid there, and has not been seen to leave
	left    map[string]time.Time // by tag: when it left after paying
	torn    map[string]tornTap   // by tag
	used    map[string]bool      // the PC/SC readers on which a tag has been found lying
}

// A tornTap is a tap that the tag left in the middle of.
type tornTap struct {
	tapID     string // from which the ids of all its requests derive
	requestID string // of the call that was torn
	at        time.Time
}

func newMemory(holdOff time.Duration, now func() time.Time, slips slips) *memory {
	m := &memory{
		holdOff: holdOff, now: now, slips: slips,
		serving: map[string]bool{}, lying: map[string]string{}, left: map[string]time.Time{},
		torn: map[string]tornTap{}, used: map[string]bool{},
	}
	m.idle.L = &m.mu
	return m
}

// claim waits until no other reader is serving the tag, as one with two names might.
func (m *memory) claim(tag string) (release func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for m.serving[tag] {
		m.idle.Wait()
	}
	m.serving[tag] = true
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		delete(m.serving, tag)
		m.idle.Broadcast()
	}
}

// hasPaid reports whether an arrival belongs to a presentation of the tag that has paid already.
func (m *memory) hasPaid(tag string, arrival reader.Arrival) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	// The reader's last tag may have left unreported, while the reader was out of sight.
	if m.lying[arrival.Reader] == tag && arrival.Found {
		return true
	}
	m.vacate(arrival.Reader, m.now().Add(-arrival.Vacant))

	maps.DeleteFunc(m.left, func(_ string, at time.Time) bool { return m.now().Sub(at) >= m.holdOff })
	_, leftJustNow := m.left[tag]
	liesElsewhere := slices.Contains(slices.Collect(maps.Values(m.lying)), tag)
	return leftJustNow || (liesElsewhere && m.holdOff > 0)
}

// isFirstFind reports whether a tag is the first that this process finds lying on its reader.
func (m *memory) isFirstFind(arrival reader.Arrival) bool {
	if !arrival.Found {
		return false
	}
	m.mu.Lock()
	defer m.mu.Unlock()
	first := !m.used[arrival.Reader]
	m.used[arrival.Reader] = true
	return first
}

// notePaid starts or prolongs the tag's hold-off, which runs from when it leaves the reader.
func (m *memory) notePaid(tag, reader string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	maps.DeleteFunc(m.lying, func(_, other string) bool { return other == tag })
	m.lying[reader] = tag
}

func (m *memory) noteLeft(reader string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.vacate(reader, m.now())
}

func (m *memory) vacate(reader string, at time.Time) {
	tag, occupied := m.lying[reader]
	if occupied {
		m.left[tag] = at
		delete(m.lying, reader)
	}
}

// tornTapOf returns the tap that the tag has come back to finish, if there is one.
func (m *memory) tornTapOf(tag string) (tornTap, bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for other, torn := range m.torn {
		expired := m.now().Sub(torn.at) > RetryWithin
		if expired || (other == tag && m.slips.isSettled(torn.requestID)) {
			m.dropTorn(other)
		}
	}
	torn, found := m.torn[tag]
	return torn, found
}

// noteTorn fails only if the slip cannot be written. The tear is remembered even then.
func (m *memory) noteTorn(tag, tapID, requestID string) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.dropTorn(tag)
	m.torn[tag] = tornTap{tapID: tapID, requestID: requestID, at: m.now()}
	return m.slips.leave(requestID)
}

func (m *memory) noteSettled(tag string) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.dropTorn(tag)
}

func (m *memory) dropTorn(tag string) {
	torn, found := m.torn[tag]
	if found {
		m.slips.remove(torn.requestID)
		delete(m.torn, tag)
	}
}

func (m *memory) forgetTears() {
	m.mu.Lock()
	defer m.mu.Unlock()
	for tag := range m.torn {
		m.dropTorn(tag)
	}
}
