package bench

import (
	"bytes"
	"crypto/rand"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A watch adds up the time of one contender.
type watch struct {
	total time.Duration
	runs  []time.Duration

	onlyVersion1 bool // the reader that it times keeps to version 1's messages
}

func (w *watch) time(f func()) {
	before, start := w.total, time.Now()
	f()
	w.total += time.Since(start)
	w.runs = append(w.runs, w.total-before)
}

// mean is in nanoseconds.
func (w *watch) mean() float64 { return float64(w.total) / float64(len(w.runs)) }

// typical is the mean without the runs that took over three times the fastest, because the system
// ran something else in the middle of them.
func (w *watch) typical() float64 {
	limit := 3 * slices.Min(w.runs)
	var total, count float64
	for _, run := range w.runs {
		if run <= limit {
			total += float64(run)
			count++
		}
	}
	return total / count
}

// offTheClock is a tag whose own work is taken off a watch.
type offTheClock struct {
	apdu.Transport
	watch *watch
}

func (o offTheClock) Transmit(command []byte) ([]byte, error) {
	defer func(start time.Time) { o.watch.total -= time.Since(start) }(time.Now())
	return o.Transport.Transmit(command)
}

func newKeyring() session.Keyring {
	var seed protocol.Secret
	rand.Read(seed[:])
	return session.OneOff(protocol.DomainID{1}, seed)
}

func link(tag apdu.Transport) *session.Link {
	return &session.Link{Transport: tag, Random: rand.Reader, Now: protocol.TimeOf(time.Now())}
}

// take returns a selected mock tag that the keyring's domain has taken with that entry.
func take(b *testing.B, ring session.Keyring, entry protocol.EntryKeys) *mocktag.Tag {
	tag, err := mocktag.New(protocol.DefaultCapacity(), rand.Reader)
	check(b, err)
	check(b, session.Select(tag))
	s, err := link(tag).OpenDefault()
	check(b, err)
	check(b, s.Own(ring.Domain, entry, entry))
	return tag
}

// authenticate times the reader's side of HELLO and AUTH: it uncloaks and decrypts the identifier,
// derives the keys, writes a fresh entry and checks the tag's answer.
func (w *watch) authenticate(b *testing.B, ring session.Keyring, tag apdu.Transport, id []byte) {
	l := link(offTheClock{tag, w})
	l.OnlyVersion1 = w.onlyVersion1
	w.time(func() {
		if s, err := l.Open(ring); err != nil || !bytes.Equal(s.ID, id) {
			b.Fatalf("the tag was not identified: %v", err)
		}
	})
}

func check(b *testing.B, err error) {
	if err != nil {
		b.Helper()
		b.Fatal(err)
	}
}
