package gate

import (
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A day is a festival in simulated time: guests pay at tills, and things go wrong.
type day struct {
	*venue
	random *rand.Rand
	tills  []*tillProcess
	guests []band
	// tearRate, killRate and bounceRate are shares of all presentations.
	tearRate, killRate, bounceRate float64
	seen                           map[string]int
}

// TestADayBalances runs twelve hours at 20 tills, and holds the collected journals against the balance
// on every band. A soak has 100,000 taps; the usual run has fewer, with more of them going wrong.
func TestADayBalances(t *testing.T) {
	taps := soak.Pick(600, 100_000)
	if testing.Short() {
		taps = 200
	}
	d := &day{
		venue: newVenue(t, tagtest.Mock), random: rand.New(rand.NewPCG(1, 2)), seen: map[string]int{},
		tearRate: soak.Pick(0.15, 0.03), killRate: soak.Pick(0.06, 0.005), bounceRate: soak.Pick(0.15, 0.05),
	}
	for i := range 20 {
		// Each till has a price of its own, so that a lost call cannot make up for a doubled one.
		p := &tillProcess{t: t, till: d.newTill(fmt.Sprintf("till%02d", i)), method: "pay", amount: 101 + 37*i}
		if i >= 18 {
			p.method = "top-up"
		}
		must(t, p.till.Journal.Close()) // only its process has it open, so a kill leaves a log to recover
		t.Cleanup(p.kill)
		d.tills = append(d.tills, p)
	}
	for range taps / 20 {
		d.guests = append(d.guests, d.newBand())
	}

	// The main gate takes a fifth of the taps and is never killed, so its memory shows any leak.
	mainGate := d.tills[0]
	var heaps []uint64
	for i := 1; i <= taps; i++ {
		d.wait(12 * time.Hour / time.Duration(taps))
		till := d.tills[1+d.random.IntN(len(d.tills)-1)]
		if i%5 == 0 {
			till = mainGate
		}
		d.present(d.guests[d.random.IntN(len(d.guests))], till)
		if i%(taps/4) == 0 {
			heaps = append(heaps, mainGate.heap())
			t.Logf("after %d taps the main gate has %d kB of live heap, and %s resident", i, heaps[len(heaps)-1]/1000, mainGate.resident())
		}
	}
	if heaps[len(heaps)-1] > heaps[0]+128<<10 {
		t.Errorf("the main gate's heap grew: %v", heaps)
	}
	for _, status := range []string{"ok", "torn", "killed", "held", "repeat"} {
		if d.seen[status] == 0 {
			t.Errorf("the day had no tap that was %s", status)
		}
	}
	t.Logf("%d presentations by %d guests gave %v", taps, len(d.guests), d.seen)
	d.balance()
}

func (d *day) drawMishap(till *tillProcess) mishap {
	m := mishap{at: callAPDU, after: d.random.IntN(2) == 0}
	if d.random.IntN(3) == 0 {
		m.at = 1 + d.random.IntN(callAPDU+1)
	}
	chance := d.random.Float64()
	switch {
	case chance < d.tearRate:
		return m
	case chance < d.tearRate+d.killRate && till != d.tills[0]:
		m.kill = true
		if m.after {
			m.delay = time.Duration(d.random.IntN(3)) * 200 * time.Microsecond
		}
		return m
	}
	return mishap{}
}

// present is one guest at one till. After a mishap most try again, and some walk away. However many taps
// that takes, the band is charged at most once, and the till says yes at most once.
func (d *day) present(guest band, till *tillProcess) {
	m, bounces := d.drawMishap(till), d.random.Float64() < d.bounceRate
	tap := func(m mishap, found bool) string {
		guest.Reset()
		status := till.serve(d.selected(guest), toTill{Now: d.now, Found: found}, m)
		d.seen[status]++
		d.wait(100 * time.Millisecond)
		return status
	}
	if m.at == 0 && !bounces {
		tap(m, false)
		return
	}

	before := d.spent(guest)
	statuses := []string{tap(m, false)}
	if bounces || d.random.IntN(4) > 0 {
		// A killed till starts again, and finds the band lying on its reader.
		statuses = append(statuses, tap(mishap{}, statuses[0] == "killed"))
	}
	guest.Reset()
	charged := d.spent(guest) - before
	yeses := len(slices.DeleteFunc(slices.Clone(statuses), func(s string) bool { return s != "ok" && s != "repeat" }))
	if (charged != 0 && charged != cost(till.method, till.amount)) || yeses > 1 || (slices.Contains(statuses, "ok") && charged == 0) {
		d.t.Fatalf("after %+v, the taps %v charged %d", m, statuses, charged)
	}
}

// cost is what a call takes from a band.
func cost(method string, amount int) int {
	if method == "top-up" {
		return -amount
	}
	return amount
}

// balance collects the journals, one of them twice, and checks each band: it has paid for its calls that
// are ok, for some of those that are listed as torn, and for nothing else.
func (d *day) balance() {
	books := d.journalOf(d.office)
	for _, p := range d.tills {
		p.kill()
		p.till.Journal = d.journalOf(p.till.Domain)
		d.collect(books, p.till)
	}
	d.collect(books, d.tills[0].till)

	var booked, inDoubt, unsettled int
	for _, guest := range d.guests {
		guest.Reset()
		unexplained := d.spent(guest)
		var torn []int
		for _, entry := range d.entries(books, journal.Filter{Tag: guest.id.String()}) {
			var arguments struct{ Amount int }
			must(d.t, json.Unmarshal(entry.Arguments, &arguments))
			amount := cost(entry.Method, arguments.Amount)
			switch entry.Status {
			case journal.OK:
				unexplained -= amount
				booked += amount
			case journal.Torn:
				torn = append(torn, amount)
				d.t.Logf("unsettled: %s at %s, tag %s, %d %s", entry.RequestID, entry.Station, entry.Tag, amount, entry.Reason)
			}
		}
		if !isSumOfSome(torn, unexplained) {
			d.t.Errorf("band %s is out by %d, and its torn calls are %v", guest.id, unexplained, torn)
		}
		inDoubt += unexplained
		unsettled += len(torn)
	}

	totals, err := books.Totals(journal.Filter{})
	must(d.t, err)
	var takings, listed int
	for _, total := range totals {
		listed += total.Torn
		if total.Count > 0 {
			takings += cost(total.Method, int(total.Sums["amount"].Int64()))
		}
	}
	equal(d.t, []int{takings, listed}, []int{booked, unsettled})
	d.t.Logf("the bands paid %d: %d in the totals, and %d in %d unsettled calls", booked+inDoubt, booked, inDoubt, unsettled)
}

func isSumOfSome(amounts []int, sum int) bool {
	if len(amounts) == 0 {
		return sum == 0
	}
	return isSumOfSome(amounts[1:], sum) || isSumOfSome(amounts[1:], sum-amounts[0])
}
