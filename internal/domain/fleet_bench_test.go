package domain

import (
	"encoding/binary"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

const fleetSize = 100_000

// tillWithTag returns a till, in a world of its own with a purse on the reader.
func tillWithTag(b *testing.B, keys string, blocked int) *party {
	w := newWorld(b, tagtest.Mock)
	office := w.domain("office")
	office.define("purse", keys)
	office.owns("purse")
	ids := make([]tagid.ID, blocked)
	for i := range ids {
		ids[i] = binary.BigEndian.AppendUint64(nil, uint64(i))
	}
	w.ok(office.Block(ids))
	return office.newStation("till", ExportOptions{Permits: []string{"purse.balance"}, Spare: new(fleetSize - 1)})
}

// BenchmarkTapFleet sets a tap at a till with 100,000 blocked ids, or keys for 100,000 objects (ns/op),
// beside one at a till with neither. They take turns, so that the machine's load falls on both.
func BenchmarkTapFleet(b *testing.B) {
	for _, large := range []struct {
		name, keys string
		blocked    int
	}{{"blocked", "", fleetSize}, {"objects", "keys: per-object", 0}} {
		b.Run(large.name, func(b *testing.B) {
			tills := []*party{tillWithTag(b, large.keys, large.blocked), tillWithTag(b, "", 0)}
			var spent [2]time.Duration
			for b.Loop() {
				for i, till := range tills {
					start := time.Now()
					till.w.ok(till.call("purse.balance"))
					spent[i] += time.Since(start)
				}
			}
			b.ReportMetric(float64(spent[0])/float64(b.N), "ns/op")
			b.ReportMetric(float64(spent[1])/float64(b.N), "plain-ns/op")
			b.ReportMetric(float64(spent[0])/float64(spent[1]), "x-plain")
		})
	}
}
