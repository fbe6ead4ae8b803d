package conformance

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A trial is a change, made in one form.
type trial struct {
	change
	form protocol.Form
}

func trials() (all []trial) {
	for _, c := range slices.Concat(oldChanges(), newChanges()) {
		all = append(all, trial{c, protocol.ExpressForm})
	}
	for _, c := range oldChanges() {
		all = append(all, trial{c, protocol.FirstForm})
	}
	return all
}

// eachTrial runs test with each trial and its history.
func eachTrial(t *testing.T, test func(t *testing.T, c trial, states []view)) {
	t.Parallel()
	all := trials()
	for i := 0; i < len(all); i += stride(7) {
		c := all[i]
		t.Run(fmt.Sprint(c.name, "/", c.form), func(t *testing.T) {
			t.Parallel()
			test(t, c, c.history(t))
		})
	}
}

// stage returns the tag just before the change, at a reader whose clock has moved on.
func (c trial) stage(t *testing.T, kind tagtest.Kind) *bench {
	b := staged(t, kind, "before "+c.name, func() *bench {
		b := inUse(t, kind, purse)
		if c.prepare != nil {
			c.prepare(b)
		}
		return b
	})
	return b.at(noon + 60).in(c.form)
}

// history returns the mock's state before the tap, and after each of its APDUs.
func (c trial) history(t *testing.T) []view {
	states := []view{c.stage(t, tagtest.Mock).observe()}
	for n := 1; ; n++ {
		b := c.stage(t, tagtest.Mock)
		cut := tagtest.CutAfter(b.tag, n)
		err := c.tap(b.through(cut))
		if cut.Torn() {
			states = append(states, b.observe())
			continue
		}
		b.ok(err)
		if states[0].facts == states[n-1].facts {
			t.Fatal("the tap changed nothing that observe sees")
		}
		return states
	}
}

// tapUntilLost makes the tap. It returns the number of the APDU that got no answer, or 0.
func (c trial) tapUntilLost(b *bench) int {
	recorder := tagtest.Record(b.tag)
	err := c.tap(b.through(recorder))
	last := recorder.Log[len(recorder.Log)-1]
	switch {
	case last.Answer != nil:
		b.ok(err)
		return 0
	case last.Command[1] == protocol.InsConfirm:
		b.ok(err) // the call stands without it
	default:
		b.is(err, apdu.ErrRemoved)
	}
	return len(recorder.Log)
}

// check tears the tap twice in the same way. The first tag must be in one of the states that tear
// returns. The second must reach the tap's goal when the tap is made again.
func (c trial) check(t *testing.T, kind tagtest.Kind, states []view, tear func(*bench) (allowed []view)) bool {
	t.Helper()
	b := c.stage(t, kind)
	allowed := tear(b)
	if allowed == nil {
		return false
	}
	got := b.observe()
	if !slices.Contains(allowed, got) {
		t.Fatalf("the tag is in neither its old state nor its new one:\n%v\nold:\n%v", got, allowed[0])
	}

	b = c.stage(t, kind)
	tear(b)
	// If the change was made, the old keys may open nothing any more.
	err := c.tap(b)
	if !errors.Is(err, session.ErrStranger) && !session.Refused(err, protocol.NotFound, protocol.Denied) {
		b.ok(err)
	}
	b.equal(b.observe().facts, states[len(states)-1].facts)
	return true
}

func TestATearAtEachAPDU(t *testing.T) {
	eachTrial(t, func(t *testing.T, c trial, states []view) {
		tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
			for n := 1; n < len(states); n++ {
				for _, after := range []bool{false, true} {
					c.check(t, kind, states, func(b *bench) []view {
						b.equal(c.tapUntilLost(b.through(&tagtest.Cut{Tag: b.tag, At: n, After: after})), n)
						if after {
							return states[n : n+1]
						}
						return states[n-1 : n]
					})
				}
			}
		})
	})
}

func TestPowerLossAtEachWrite(t *testing.T) {
	eachTrial(t, func(t *testing.T, c trial, states []view) {
		write := 1
		tear := func(b *bench) []view {
			b.tag.(javacard.Card).CutAtWrite(write)
			lost := c.tapUntilLost(b)
			if lost == 0 {
				return nil
			}
			return states[lost-1 : lost+1]
		}
		for c.check(t, tagtest.Applet, states, tear) {
			write++
		}
		if write == 1 {
			t.Error("the tap wrote nothing")
		}
		t.Logf("%d power-loss points", write-1)
	})
}

func TestBudgets(t *testing.T) {
	const ram, transaction = javacard.MaxRAM, javacard.MaxTransaction
	largest := 0
	for _, c := range trials() {
		b := c.stage(t, tagtest.Applet)
		b.tag.(javacard.Card).Stats()
		b.ok(c.tap(b))
		largest = max(largest, b.tag.(javacard.Card).Stats().MaxTransaction)
	}
	if largest < protocol.MaxWrite || largest > transaction {
		t.Errorf("the largest transaction has %d bytes, want %d to %d", largest, protocol.MaxWrite, transaction)
	}
	most := protocol.Capacity{Domains: protocol.MaxDomains, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize}
	used := tagtest.Applet.New(t, most).(javacard.Card).Stats().RAM
	if used > ram {
		t.Errorf("the largest tag takes %d bytes of RAM, over %d", used, ram)
	}
	t.Logf("%d bytes in the largest transaction, %d of RAM", largest, used)
}

func TestShortTapsFinishAnInterruptedWipe(t *testing.T) {
	const writesPerTap = 20
	b := blank(t, tagtest.Applet, protocol.Capacity{Domains: 8, Objects: protocol.MaxObjects, ObjectSize: protocol.MaxObjectSize})
	b.ok(b.take(alice))
	s, applet := b.open(alice.owner()), b.tag.(javacard.Card)
	for i := range protocol.MaxObjects {
		b.ok(install(s, alice, sized(fmt.Sprint("c", i), 64)))
	}
	applet.CutAtWrite(writesPerTap)
	b.is(s.Relinquish(true), apdu.ErrRemoved)
	for taps := 1; ; taps++ {
		applet.CutAtWrite(writesPerTap)
		if err := b.take(carol); !errors.Is(err, apdu.ErrRemoved) {
			break
		} else if taps == protocol.MaxObjects {
			t.Fatalf("the tag cannot be taken in %d short taps", taps)
		}
	}
	applet.CutAtWrite(0)
	b.equal(len(must(b.open(carol.owner()).Objects())), 0)
}
