package gate

import (
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// TestAnotherGateSettles follows a rider from a tap that went wrong at north to south, and then back. The
// takings must equal what the band has spent at each step.
func TestAnotherGateSettles(t *testing.T) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		for name, c := range map[string]struct {
			cut     int
			atNorth string
			restart bool // north has only its journal to go by when the rider comes back
		}{
			"torn":               {cut: callAPDU, atNorth: "torn"},
			"torn and restarted": {cut: callAPDU, atNorth: "torn", restart: true},
			"confirmation lost":  {cut: callAPDU + 1, atNorth: "ok"},
		} {
			v := newVenue(t, kind)
			north, south, rider, books := v.newTill("north"), v.newTill("south"), v.newBand(), v.journalOf(v.office)
			gateOf := func(till Till) *Gate {
				return v.newGate(till.Domain, Options{Journal: till.Journal, SettleWithin: 2 * time.Minute})
			}
			northGate, southGate := gateOf(north), gateOf(south)
			step := func(g *Gate, tag apdu.Transport, want string, paid int) {
				t.Helper()
				v.wait(10 * time.Second)
				got := touch(g, tag)
				v.collect(books, north, south)
				takings := v.takings(books)
				if got != want || takings["north"]+takings["south"] != paid {
					t.Fatalf("%s: %s with takings of %v, want %s and %d", name, got, takings, want, paid)
				}
			}

			step(southGate, v.selected(rider), "ok", 5)
			step(northGate, v.torn(rider, c.cut, c.atNorth == "torn"), c.atNorth, map[string]int{"torn": 5, "ok": 10}[c.atNorth])
			step(southGate, v.selected(rider), "repeat", 10)
			if c.restart {
				northGate = gateOf(north)
			}
			step(northGate, v.selected(rider), "ok", 15)
			step(southGate, v.selected(rider), "ok", 20)
			equal(t, v.spent(rider), 20)
			equal(t, len(v.entries(books, journal.Filter{Status: journal.Torn})), 0)
		}
	})
}

func TestALaterTapLearnsOfASettlement(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	north, south, rider, books := v.newTill("north"), v.newTill("south"), v.newBand(), v.journalOf(v.office)
	ride := func(till Till) Request {
		request := v.request(till, "", pay)
		request.SettleWithin = time.Minute
		return request
	}
	v.tear(north, rider, ride(north), true)
	v.tear(south, rider, ride(south), true) // it settles, but does not hear so
	v.wait(time.Hour)
	v.sell(north, rider, "", "purse.balance")
	v.sell(south, rider, "", "purse.balance")
	v.collect(books, north, south)
	equal(t, v.takings(books), map[string]int{"south": 5})
	equal(t, v.spent(rider), 5)
}

func TestAnOldTagCannotSettle(t *testing.T) {
	v := newVenue(t, tagtest.AppletV1)
	g, rider := v.newGate(v.office, Options{SettleWithin: time.Minute}), v.newBand()
	equal(t, fault.ReasonOf(g.Serve(reader.Arrival{Tag: v.selected(rider)}).Err), "old-applet")
	equal(t, v.spent(rider), 0)
}
