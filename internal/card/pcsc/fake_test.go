package pcsc

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// A fake is a PC/SC service in memory. Its tests run in a synctest bubble, on a virtual clock.
type fake struct {
	mu          sync.Mutex
	slots       []*fakeReader
	down        error // what establish fails with
	uncounted   bool  // it counts no events
	boot        int   // contexts from an earlier boot are dead
	contexts    int   // open ones
	goos        string
	frozenUntil time.Time // no call for a context or for the readers returns before this
}

type fakeReader struct {
	name     string
	card     *fakeCard
	events   uint32
	stateErr error // what asking for its state fails with
}

type fakeCard struct {
	answer     func(command []byte) ([]byte, error)
	t0         bool
	atr        []byte
	connectErr error
	beginErr   error
	heldUntil  time.Time // another program's transaction
	log        []string
}

var (
	fakeATR       = []byte{0x3B, 0x80, 0x80, 0x01, 0x01}
	selectCommand = apdu.Command{INS: 0xA4, P1: 4, Data: []byte{0xF0}}
)

// selected is the log of a card up to its SELECT.
const selected = "connect begin 00A4040001F000"

func sendSelect(t apdu.Transport) error {
	_, err := apdu.Exchange(t, selectCommand)
	return err
}

func (c *fakeCard) answerToReset() []byte {
	if c.atr == nil {
		return fakeATR
	}
	return c.atr
}

func answering(answer ...byte) *fakeCard {
	return &fakeCard{answer: func([]byte) ([]byte, error) { return bytes.Clone(answer), nil }}
}

func ourTag() *fakeCard      { return answering(0x90, 0x00) }
func foreignCard() *fakeCard { return answering(0x6A, 0x82) }

// newFake returns a service with empty readers, and checks at the end that no context is left open.
func newFake(t *testing.T, names ...string) *fake {
	f := &fake{}
	for _, name := range names {
		f.plug(name)
	}
	t.Cleanup(func() {
		time.Sleep(time.Hour) // for abandoned claims
		f.do(func() {
			if f.contexts != 0 {
				t.Errorf("%d contexts were left open", f.contexts)
			}
		})
	})
	return f
}

func (f *fake) system() system {
	return systemFor(cmp.Or(f.goos, "linux"), f.establish)
}

func (f *fake) do(change func()) {
	f.mu.Lock()
	defer f.mu.Unlock()
	change()
}

func (f *fake) reader(name string) *fakeReader {
	for _, r := range f.slots {
		if r.name == name {
			return r
		}
	}
	return nil
}

func (f *fake) plug(name string) { f.do(func() { f.slots = append(f.slots, &fakeReader{name: name}) }) }

func (f *fake) unplug(name string) {
	f.do(func() { f.slots = slices.DeleteFunc(f.slots, func(r *fakeReader) bool { return r.name == name }) })
}

// put replaces the reader's card in one step. A nil card empties the reader.
func (f *fake) put(name string, card *fakeCard) *fakeCard {
	f.do(func() {
		r := f.reader(name)
		for _, c := range []*fakeCard{r.card, card} {
			if c != nil && !f.uncounted {
				r.events++
			}
		}
		r.card = card
	})
	return card
}

func (f *fake) wantLog(t *testing.T, card *fakeCard, want string) {
	t.Helper()
	var got string
	f.do(func() { got = strings.Join(card.log, " ") })
	if got != want {
		t.Errorf("the card saw %q, want %q", got, want)
	}
}

func (f *fake) thaw() {
	var until time.Time
	f.do(func() { until = f.frozenUntil })
	time.Sleep(time.Until(until))
}

func (f *fake) establish() (service, error) {
	f.thaw()
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.down != nil {
		return nil, f.down
	}
	f.contexts++
	return fakeService{f, f.boot}, nil
}

type fakeService struct {
	*fake
	born int
}

func (s fakeService) release() { s.do(func() { s.contexts-- }) }

func (s fakeService) readers() (names []string, err error) {
	s.thaw()
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.born != s.boot {
		return nil, codeInvalidHandle
	}
	if len(s.slots) == 0 {
		return nil, codeNoReaders
	}
	for _, r := range s.slots {
		names = append(names, r.name)
	}
	return names, nil
}

func (s fakeService) await(timeout time.Duration, known []slot) ([]slot, error) {
	for end := time.Now().Add(timeout); ; time.Sleep(time.Millisecond) {
		now, err := s.states(known)
		if err != nil || !slices.EqualFunc(now, known, func(a, b slot) bool { return a.state == b.state }) {
			return now, err
		}
		if !time.Now().Before(end) {
			return nil, codeTimeout
		}
	}
}

func (s fakeService) states(known []slot) (now []slot, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for _, k := range known {
		switch r := s.reader(k.name); {
		case s.born != s.boot:
			return nil, codeServiceStopped
		case r == nil:
			return nil, codeUnknownReader
		case r.stateErr != nil:
			return nil, r.stateErr
		case r.card == nil:
			now = append(now, slot{name: r.name, state: r.events<<16 | stateEmpty})
		default:
			now = append(now, slot{name: r.name, state: r.events<<16 | statePresent, atr: r.card.answerToReset()})
		}
	}
	return now, nil
}

func (s fakeService) connect(name string) (link, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	switch r := s.reader(name); {
	case r == nil:
		return nil, codeUnknownReader
	case r.card == nil:
		return nil, codeNoSmartcard
	case r.card.connectErr != nil:
		return nil, r.card.connectErr
	default:
		r.card.log = append(r.card.log, "connect")
		return fakeLink{s.fake, r, r.card}, nil
	}
}

type fakeLink struct {
	*fake
	on   *fakeReader
	card *fakeCard
}

// note logs a call that reaches the card.
func (l fakeLink) note(call string) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.on.card != l.card {
		return codeRemovedCard
	}
	l.card.log = append(l.card.log, call)
	return nil
}

func (l fakeLink) begin() (err error) {
	time.Sleep(time.Until(l.card.heldUntil))
	if l.do(func() { err, l.card.beginErr = l.card.beginErr, nil }); err != nil {
		return err
	}
	return l.note("begin")
}

func (l fakeLink) transmit(command []byte) ([]byte, error) {
	if err := l.note(fmt.Sprintf("%X", command)); err != nil {
		return nil, err
	}
	return l.card.answer(command)
}

func (l fakeLink) status() error { return l.note("status") }

func (l fakeLink) protocol() uintptr {
	if l.card.t0 {
		return protocolT0
	}
	return protocolT1
}

var dispositionNames = map[disposition]string{leaveCard: "leave", resetCard: "reset", unpowerCard: "unpower"}

func (l fakeLink) reconnect(d disposition) error  { return l.note("reconnect-" + dispositionNames[d]) }
func (l fakeLink) disconnect(d disposition) error { return l.note(dispositionNames[d]) }

// wantError checks that err is the wanted fault.NoTag, has a cure, and mentions each of parts.
func wantError(t *testing.T, err, want error, parts ...string) {
	t.Helper()
	if !errors.Is(err, want) || fault.KindOf(err) != fault.NoTag || fault.HintOf(err) == "" {
		t.Fatalf("got %v (kind %d, hint %q), want %v", err, fault.KindOf(err), fault.HintOf(err), want)
	}
	for _, part := range parts {
		if !strings.Contains(err.Error(), part) {
			t.Errorf("%q does not mention %q", err, part)
		}
	}
}

// bubble runs a test on a virtual clock, with a service that has the named readers.
func bubble(t *testing.T, name string, readers []string, test func(*testing.T, *fake)) {
	t.Run(name, func(t *testing.T) {
		synctest.Test(t, func(t *testing.T) { test(t, newFake(t, readers...)) })
	})
}

var (
	oneReader  = []string{"A"}
	twoReaders = []string{"A", "B"}
)
