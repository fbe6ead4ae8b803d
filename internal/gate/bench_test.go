package gate

import (
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// BenchmarkJournal times a gate's tap on a mock tag in memory, so that the differences between its cases
// are what the journal adds: two flushed commits. The journal is in the temporary folder.
func BenchmarkJournal(b *testing.B) {
	for _, c := range []struct {
		name string
		rows int
	}{{"none", -1}, {"empty", 0}, {"million-rows", 1_000_000}} {
		b.Run(c.name, func(b *testing.B) {
			v := newVenue(b, tagtest.Mock)
			till := v.newTill("bar")
			_, err := till.Journal.Merge(madeUp(till, c.rows))
			must(b, err)
			if c.rows < 0 {
				till.Journal = nil
			}
			g := v.newGate(till.Domain, Options{Journal: till.Journal})
			guests := make([]band, 100)
			for i := range guests {
				guests[i] = v.newBand()
			}
			var took []time.Duration
			for b.Loop() {
				v.wait(time.Second)
				tag, start := v.selected(guests[len(took)%len(guests)]), time.Now()
				equal(b, touch(g, tag), "ok")
				took = append(took, time.Since(start))
			}
			slices.Sort(took)
			b.ReportMetric(took[len(took)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(took[len(took)*99/100].Seconds()*1000, "p99-ms")
		})
	}
}

// BenchmarkCollect times the office's work on a day of 100,000 calls: export, import and totals.
func BenchmarkCollect(b *testing.B) {
	const calls = 100_000
	for b.Loop() {
		b.StopTimer()
		v := newVenue(b, tagtest.Mock)
		till, books := v.newTill("bar"), v.journalOf(v.office)
		_, err := till.Journal.Merge(madeUp(till, calls))
		must(b, err)
		b.StartTimer()
		v.collect(books, till)
		equal(b, v.takings(books), map[string]int{"bar": 5 * calls})
	}
}

// BenchmarkTwoFlushes is the disk's own share of BenchmarkJournal: it writes a page and flushes it, twice.
func BenchmarkTwoFlushes(b *testing.B) {
	file, err := os.Create(filepath.Join(b.TempDir(), "pages"))
	must(b, err)
	defer file.Close()
	page := make([]byte, 4096)
	for b.Loop() {
		for range 2 {
			_, err := file.WriteAt(page, 0)
			must(b, err)
			must(b, file.Sync())
		}
	}
}
