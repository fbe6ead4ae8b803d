package gate

import (
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

const pay = "purse.pay amount=5"

func TestACallIsBoundToItsTag(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest, next := v.newTill("bar"), v.newBand(), v.newBand()
	sale := v.request(till, "", pay).UnderReceipt(till.Domain, "7")
	_, err := till.Call(till.Domain.Tap(v.selected(next)), "pad", sale, guest.id)
	equal(t, fault.ReasonOf(err), ReasonWrongTag)

	// The journal binds a torn receipt to its tag, even if the cashier does not.
	v.tear(till, guest, sale, true)
	_, err = v.send(till, v.selected(next), sale)
	equal(t, fault.ReasonOf(err), ReasonWrongTag)
	equal(t, v.spent(next), 0)
}

func TestReceiptsAreEachTillsOwn(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	bar, grill, guest := v.newTill("bar"), v.newTill("grill"), v.newBand()
	for i, till := range []Till{bar, grill, bar, grill} {
		sale, err := v.send(till, v.selected(guest), v.request(till, "", pay).UnderReceipt(till.Domain, "1"))
		must(t, err)
		equal(t, sale.Repeat, i >= 2)
		equal(t, v.statuses(till.Journal), "ok")
	}
	equal(t, v.spent(guest), 10)
}

func TestALaterTapSettlesWithoutCharging(t *testing.T) {
	tagtest.On(t, []tagtest.Kind{tagtest.Mock, tagtest.Applet, tagtest.AppletV1}, func(t *testing.T, kind tagtest.Kind) {
		for name, c := range map[string]struct {
			regular   bool // the guest has paid here before
			applied   bool
			elsewhere int // payments at other tills in between
			later     time.Duration
			want      string
		}{
			"applied":                  {applied: true, later: time.Hour, want: "ok"},
			"just now":                 {later: time.Minute, want: "refused not-applied"},
			"long ago":                 {later: time.Hour, want: "torn forgotten"},
			"long ago, by a regular":   {regular: true, later: time.Hour, want: "ok, refused not-applied"},
			"applied and then crowded": {regular: true, applied: true, elsewhere: 8, later: time.Hour, want: "ok, torn forgotten"},
		} {
			v := newVenue(t, kind)
			till, guest := v.newTill("bar"), v.newBand()
			if c.regular {
				v.sell(till, guest, "", "purse.pay amount=1")
			}
			v.tear(till, guest, v.request(till, "", pay), c.applied)
			for range c.elsewhere {
				v.sell(Till{Domain: v.office}, guest, "", pay)
			}
			v.wait(c.later)
			before := v.spent(guest)
			v.sell(till, guest, "", "purse.pay amount=100")
			if got := v.statuses(till.Journal); got != c.want+", ok" || v.spent(guest) != before+100 {
				t.Errorf("%s: %s, and %d spent", name, got, v.spent(guest)-before)
			}
		}
	})
}

func TestARetryLongAfterIsBookedAsItWasCharged(t *testing.T) {
	for elsewhere, want := range map[int]string{0: "ok", 8: "torn forgotten, ok"} {
		v := newVenue(t, tagtest.Mock)
		till, guest := v.newTill("bar"), v.newBand()
		v.tear(till, guest, v.request(till, "r1", pay), true)
		for range elsewhere {
			v.sell(Till{Domain: v.office}, guest, "", "purse.pay amount=0")
		}
		v.wait(time.Hour)
		v.sell(till, guest, "r1", pay)
		equal(t, v.statuses(till.Journal), want)
	}
}

func TestARefusedRetrySettlesOnlyIfTheObjectLooked(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest := v.newTill("bar"), v.newBand()
	dear := v.request(till, "r1", "purse.pay amount=2000000")
	v.tear(till, guest, dear, false)
	_, err := v.send(till, v.selected(guest), dear)
	equal(t, v.statuses(till.Journal), "refused "+string(fault.ReasonOf(err)))

	till = v.newTill("grill")
	request := v.request(till, "r2", pay)
	v.tear(till, guest, request, true)
	_, err = v.office.Tap(v.selected(guest)).Delete(request.Class.ID, nil)
	must(t, err)
	_, err = v.send(till, v.selected(guest), request)
	equal(t, fault.KindOf(err), fault.Refused)
	equal(t, v.statuses(till.Journal), "torn")
}

func TestNoCallWithoutItsEntry(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest := v.newTill("bar"), v.newBand()
	must(t, till.Journal.Close())
	_, err := v.send(till, v.selected(guest), v.request(till, "", pay))
	equal(t, fault.ReasonOf(err), journal.ReasonUnusable)
	equal(t, v.spent(guest), 0)
}

func TestSettleOnlyAddsNothing(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, guest := v.newTill("bar"), v.newBand()
	v.tear(till, guest, v.request(till, "r1", pay), true)
	till.SettleOnly = true
	v.sell(till, guest, "r2", pay)
	equal(t, v.statuses(till.Journal), "torn")
	v.sell(till, guest, "r1", pay)
	equal(t, v.statuses(till.Journal), "ok")
}

// TestASaleSettledAtAnotherTillCountsOnce collects the journals before and after the first till learns of it.
func TestASaleSettledAtAnotherTillCountsOnce(t *testing.T) {
	for applied, creditedTo := range map[bool]string{true: "bar", false: "desk"} {
		v := newVenue(t, tagtest.Mock)
		bar, desk, guest, books := v.newTill("bar"), v.newTill("desk"), v.newBand(), v.journalOf(v.office)
		v.tear(bar, guest, v.request(bar, "r1", pay), applied)
		v.wait(time.Minute)
		v.sell(desk, guest, "r1", pay)
		for range 2 {
			v.collect(books, bar, desk)
			equal(t, v.takings(books), map[string]int{creditedTo: 5})
			equal(t, len(v.entries(books, journal.Filter{Status: journal.Torn})), 0)
			v.sell(bar, guest, "", "purse.balance")
		}
	}
}
