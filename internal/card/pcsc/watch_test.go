package pcsc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// A vigil is a running Watch, and what it has said since the last check.
type vigil struct {
	*fake
	t      *testing.T
	lines  []string
	last   Arrival
	cancel func()
	ended  chan error
}

// startWatch runs Watch with a serve that takes the given time over each tag.
func (f *fake) startWatch(t *testing.T, o WatchOptions, work time.Duration) *vigil {
	ctx, cancel := context.WithCancel(t.Context())
	v := &vigil{fake: f, t: t, cancel: cancel, ended: make(chan error, 1)}
	say := func(line string) { f.do(func() { v.lines = append(v.lines, line) }) }
	o.Select = sendSelect
	o.Notify = say
	o.Serve = func(a Arrival) {
		if (a.Card == nil) == (a.Err == nil) {
			t.Errorf("serve got card %v and error %v", a.Card, a.Err)
		}
		f.do(func() { v.last = a })
		if a.Err != nil {
			say(fmt.Sprintf("%s: %v", a.Reader, a.Err))
			return
		}
		say(a.Reader)
		time.Sleep(work)
	}
	go func() { v.ended <- f.system().watch(ctx, o) }()
	return v
}

// after lets time pass, and checks what was said in it, in any order.
func (v *vigil) after(d time.Duration, want ...string) {
	v.t.Helper()
	time.Sleep(d)
	var got []string
	v.do(func() { got, v.lines = v.lines, nil })
	slices.Sort(got)
	if slices.Sort(want); !slices.Equal(got, want) {
		v.t.Errorf("got %q, want %q", got, want)
	}
}

func (v *vigil) expect(want ...string) {
	v.t.Helper()
	v.after(5*time.Second, want...)
}

func TestWatchServesEachCardOnce(t *testing.T) {
	bubble(t, "arrivals and swaps", twoReaders, func(t *testing.T, f *fake) {
		first := f.put("A", ourTag())
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect("A")
		f.wantLog(t, first, selected+" reset")
		f.put("A", ourTag()) // too quick to be seen empty
		v.expect("A")
		f.put("A", nil)
		v.expect()
		f.put("A", first)
		f.put("B", ourTag())
		v.expect("A", "B")
	})
	bubble(t, "where events are not counted", oneReader, func(t *testing.T, f *fake) {
		f.uncounted = true
		f.put("A", ourTag())
		v := f.startWatch(t, WatchOptions{}, 2*time.Second)
		v.after(time.Second, "A")
		f.put("A", nil) // while it is being served
		v.after(100 * time.Millisecond)
		f.put("A", ourTag())
		v.expect("A")
		v.expect()
	})
	bubble(t, "readers at once, cards in turn", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", ourTag())
		f.put("B", ourTag())
		v := f.startWatch(t, WatchOptions{}, 3*time.Second)
		v.after(time.Second, "A", "B")
		f.put("A", ourTag())
		v.after(time.Second)
		v.expect("A")
	})
	bubble(t, "swapped while busy", oneReader, func(t *testing.T, f *fake) {
		f.put("A", &fakeCard{connectErr: codeSharingViolation})
		v := f.startWatch(t, WatchOptions{}, 0)
		v.after(time.Second)
		f.put("A", ourTag())
		v.expect("A")
	})
	bubble(t, "cards that are no use", oneReader, func(t *testing.T, f *fake) {
		v := f.startWatch(t, WatchOptions{}, 0)
		blocked := ourTag()
		blocked.heldUntil = time.Now().Add(time.Minute)
		for card, want := range map[*fakeCard]error{
			foreignCard():                      ErrForeign,
			answering():                        ErrForeign,
			blocked:                            ErrBusy,
			{connectErr: codeSharingViolation}: ErrBusy,
			{connectErr: codeRemovedCard}:      apdu.ErrRemoved,
		} {
			f.put("A", card)
			v.expect("A: " + want.Error())
		}
		f.put("A", ourTag())
		v.expect("A")
	})
}

func TestWatchCarriesOn(t *testing.T) {
	bubble(t, "replugged readers", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", ourTag())
		f.put("B", ourTag())
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect("A", "B")
		for _, name := range twoReaders {
			f.unplug(name)
			v.expect(`reader "` + name + `" was unplugged; still watching`)
		}
		f.plug("A")
		f.put("A", ourTag()) // with the same count as the first
		v.expect(`reader "A" was plugged in`, "A")
	})
	bubble(t, "restarted service", oneReader, func(t *testing.T, f *fake) {
		f.put("A", ourTag())
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect("A")
		f.do(func() { f.boot, f.down = 1, codeNoService })
		v.expect("the PC/SC service is not running; still watching")
		f.do(func() { f.down, f.reader("A").card = nil, ourTag() })
		v.expect("the PC/SC service is back", "A")
	})
	bubble(t, "a reader's hiccup serves no card twice", twoReaders, func(t *testing.T, f *fake) {
		f.put("A", ourTag())
		v := f.startWatch(t, WatchOptions{}, 0)
		v.expect("A")
		f.do(func() { f.reader("A").stateErr = codeReaderUnavailable })
		f.put("B", ourTag())
		v.expect("B")
		f.do(func() { f.reader("A").stateErr = nil })
		v.expect()
	})
	bubble(t, "no stand-in for an exact name", []string{"Gate 1", "Gate 10"}, func(t *testing.T, f *fake) {
		f.put("Gate 10", ourTag())
		v := f.startWatch(t, WatchOptions{Names: []string{"gate 1"}}, 0)
		v.expect()
		f.unplug("Gate 1")
		v.expect(`reader "Gate 1" was unplugged; still watching`)
	})
}

func TestWatchStartsAndStops(t *testing.T) {
	for _, want := range []error{ErrNoLibrary, ErrNoService, ErrDenied, ErrNoReader} {
		bubble(t, want.Error(), nil, func(t *testing.T, f *fake) {
			if !errors.Is(want, ErrNoReader) {
				f.down = want
			}
			wantError(t, <-f.startWatch(t, WatchOptions{Wait: time.Second}, 0).ended, want)
		})
	}
	bubble(t, "waits for its first reader", nil, func(t *testing.T, f *fake) {
		v := f.startWatch(t, WatchOptions{Wait: time.Minute}, 0)
		v.expect()
		f.plug("A")
		f.put("A", ourTag())
		v.expect("A")
	})
	bubble(t, "finishes the running tap", twoReaders, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		f.put("B", &fakeCard{connectErr: codeSharingViolation})
		v := f.startWatch(t, WatchOptions{}, time.Minute)
		v.after(time.Second, "A")
		v.cancel()
		if err := <-v.ended; err != nil {
			t.Error(err)
		}
		f.wantLog(t, tag, selected+" reset")
		v.expect()
	})
}
