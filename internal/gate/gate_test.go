package gate

import (
	"crypto/rand"
	"errors"
	"os"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// newGate returns a gate that takes 5 from each band, unless the options say otherwise.
func (v *venue) newGate(d *domain.Domain, o Options) *Gate {
	if o.Calls == nil {
		o.Calls, o.Arguments = []string{"purse.pay"}, []string{"amount=5"}
	}
	o.HoldOff, o.Clock = DefaultHoldOff, v.clock
	g, err := New(d, o)
	must(v.t, err)
	v.t.Cleanup(g.Close)
	return g
}

func statusOf(visit Visit) string {
	switch {
	case fault.KindOf(visit.Err) == fault.Torn:
		return "torn"
	case fault.KindOf(visit.Err) == fault.Refused:
		return "refused"
	case visit.Err != nil:
		return "failed"
	case visit.Held:
		return "held"
	case visit.Sales[len(visit.Sales)-1].Repeat:
		return "repeat"
	}
	return "ok"
}

// touch lays a tag on the gate's reader and takes it away again.
func touch(g *Gate, tag apdu.Transport) string {
	defer g.Left("pad")
	return statusOf(g.Serve(reader.Arrival{Reader: "pad", Tag: tag}))
}

func TestHoldOffRunsFromWhenTheTagLeaves(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	g, guest, next := v.newGate(v.office, Options{}), v.newBand(), v.newBand()
	equal(t, statusOf(g.Serve(reader.Arrival{Reader: "pad", Tag: v.selected(guest)})), "ok")
	v.wait(time.Hour)
	g.Left("pad")
	for range 3 { // each bounce starts it again
		v.wait(DefaultHoldOff - time.Millisecond)
		equal(t, touch(g, v.selected(guest)), "held")
	}
	equal(t, touch(g, v.selected(next)), "ok")
	equal(t, touch(g, v.selected(guest)), "held")
	v.wait(DefaultHoldOff)
	equal(t, touch(g, v.selected(guest)), "ok")
	equal(t, v.spent(guest), 10)
}

func TestATagLiesThroughAnOutage(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	g, guest := v.newGate(v.office, Options{}), v.newBand()
	arrive := func(a reader.Arrival) string {
		a.Reader, a.Tag = "pad", v.selected(guest)
		v.wait(time.Hour)
		return statusOf(g.Serve(a))
	}
	equal(t, arrive(reader.Arrival{}), "ok")
	equal(t, arrive(reader.Arrival{Found: true}), "held")
	equal(t, arrive(reader.Arrival{Vacant: time.Second}), "held")
	equal(t, arrive(reader.Arrival{Vacant: time.Minute}), "ok")
}

func TestATagLiesThroughARestartOfTheGate(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest, next := v.newTill("bar"), v.newBand(), v.newBand()
	restart := func(b band) string {
		g := v.newGate(till.Domain, Options{Journal: till.Journal, Resume: true})
		return statusOf(g.Serve(reader.Arrival{Reader: "pad", Tag: v.selected(b), Found: true}))
	}
	equal(t, []string{restart(guest), restart(guest), restart(next), restart(guest)}, []string{"ok", "held", "ok", "ok"})
}

func TestOneTagUnderManyReaderNames(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	g, guest := v.newGate(v.office, Options{}), v.newBand()
	// Copies of the tag stand for its connections, so that they can really run at once.
	state := guest.Tag.(*mocktag.Tag).Encode()
	var charges atomic.Int32
	var readers sync.WaitGroup
	for i := range 8 {
		twin, err := mocktag.Decode(state, rand.Reader)
		must(t, err)
		must(t, session.Select(twin))
		readers.Go(func() {
			if g.Serve(reader.Arrival{Reader: strconv.Itoa(i), Tag: twin}).Charged() {
				charges.Add(1)
			}
		})
	}
	readers.Wait()
	equal(t, charges.Load(), 1)
}

func TestReadsAndRefusalsAreNotHeldOff(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	guest := v.newBand()
	reads := v.newGate(v.office, Options{Calls: []string{"purse.balance"}})
	dear := v.newGate(v.office, Options{Calls: []string{"purse.pay"}, Arguments: []string{"amount=2000000"}})
	for range 2 {
		equal(t, touch(reads, v.selected(guest)), "ok")
		equal(t, touch(dear, v.selected(guest)), "refused")
	}
}

// TestEveryTearPaysOnce cuts a tap of two calls at each APDU. With a journal, the gate is restarted too.
func TestEveryTearPaysOnce(t *testing.T) {
	tagtest.On(t, []tagtest.Kind{tagtest.Mock, tagtest.Applet, tagtest.AppletV1}, func(t *testing.T, kind tagtest.Kind) {
		v := newVenue(t, kind)
		till := v.newTill("door")
		paid := 0
		for _, j := range []*journal.Journal{nil, till.Journal} {
			options := Options{Calls: []string{"purse.pay", "ticket.admit"}, Arguments: []string{"amount=5"}, Journal: j}
			for cut := range 2 * (callAPDU + 1) {
				g, guest := v.newGate(till.Domain, options), v.newBand()
				first := touch(g, v.torn(guest, 1+cut/2, cut%2 == 1))
				if j != nil {
					g = v.newGate(till.Domain, options)
					paid += 5
				}
				second := touch(g, v.selected(guest))
				if (first != "torn" && first != "failed") || (second != "ok" && second != "repeat") || v.spent(guest) != 5 {
					t.Fatalf("cut %d: %s, then %s, and %d spent", cut, first, second, v.spent(guest))
				}
			}
		}
		equal(t, v.takings(till.Journal), map[string]int{"door": paid})
		equal(t, len(v.entries(till.Journal, journal.Filter{Status: journal.Torn})), 0)
	})
}

func TestATornCallWaitsTenMinutes(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	g, guest := v.newGate(v.office, Options{}), v.newBand()
	equal(t, touch(g, v.torn(guest, callAPDU, true)), "torn")
	v.wait(RetryWithin + time.Second)
	equal(t, touch(g, v.selected(guest)), "ok")
	equal(t, v.spent(guest), 10)
}

func TestSettledByHandAdmitsNoMore(t *testing.T) {
	for _, applied := range []bool{false, true} {
		v := newVenue(t, tagtest.Mock)
		g, guest := v.newGate(v.office, Options{Calls: []string{"ticket.admit"}}), v.newBand()
		torn, _ := errors.AsType[*TornError](g.Serve(reader.Arrival{Tag: v.torn(guest, callAPDU, applied)}).Err)
		equal(t, v.sell(Till{Domain: v.office}, guest, torn.Request.ID, "ticket.admit").Repeat, applied)
		equal(t, touch(g, v.selected(guest)), "refused")
		left, err := os.ReadDir(slipsOf(v.office).folder)
		must(t, err)
		equal(t, len(left), 0)
	}
}

func TestTwoGatesOnOneJournalAdmitOnce(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest := v.newTill("door"), v.newBand()
	options := Options{Calls: []string{"ticket.admit"}, Journal: till.Journal}
	left, right := v.newGate(till.Domain, options), v.newGate(till.Domain, options)
	equal(t, touch(left, v.torn(guest, callAPDU, true)), "torn")
	equal(t, touch(right, v.selected(guest)), "repeat")
	equal(t, touch(left, v.selected(guest)), "refused")
}

func TestArgumentsGoToTheCallsThatTakeThem(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	calls := []string{"purse.top-up", "ticket.admit", "purse.pay"}
	g, guest := v.newGate(v.office, Options{Calls: calls, Arguments: []string{"purse.pay.amount=7", "purse.top-up.amount=2"}}), v.newBand()
	equal(t, touch(g, v.selected(guest)), "ok")
	equal(t, v.spent(guest), 5)

	// The ticket is used now. The call before it stands, the one after it is not made, and a bounce adds nothing.
	v.wait(time.Minute)
	equal(t, []string{touch(g, v.selected(guest)), touch(g, v.selected(guest))}, []string{"refused", "held"})
	equal(t, v.spent(guest), 3)

	for _, bad := range []Options{
		{Calls: calls},
		{Calls: calls, Arguments: []string{"amount=1"}, SettleWithin: time.Minute},
		{Calls: calls, Arguments: []string{"amount=1", "amuont=1"}},
		{Calls: []string{"ticket.admit", "ticket.admit"}},
	} {
		_, err := New(v.office, bad)
		equal(t, fault.KindOf(err), fault.Input)
	}
}

func TestMemoryHoldsOnlyRecentTags(t *testing.T) {
	now := time.Now()
	m := newMemory(DefaultHoldOff, func() time.Time { return now }, slips{t.TempDir()})
	for i := range 100_000 {
		now = now.Add(time.Second)
		tag, arrival := strconv.Itoa(i), reader.Arrival{Reader: strconv.Itoa(i % 4)}
		release := m.claim(tag)
		m.tornTapOf(tag)
		equal(t, m.hasPaid(tag, arrival), false)
		if i%200 == 0 {
			must(t, m.noteTorn(tag, tag, tag))
		}
		m.notePaid(tag, arrival.Reader)
		release()
		if i%3 > 0 { // some departures go unseen
			m.noteLeft(arrival.Reader)
		}
	}
	if held := len(m.serving) + len(m.lying) + len(m.left) + len(m.torn); held > 16 {
		t.Errorf("it holds %d tags", held)
	}
}
