package batch

import (
	"bufio"
	"context"
	"crypto/rand"
	"encoding/binary"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// BenchmarkLine provisions mock tags with two objects, ships them and claims them, with SQLite ledgers
// and every durable write. Times are the host's: all of the run, reading the list included, but for
// what the tags and the conveyor take. Run it with -benchtime 1x, and TMPDIR on a real disk.
func BenchmarkLine(b *testing.B) {
	for _, n := range []int{10_000, 100_000} {
		b.Run(strconv.Itoa(n), func(b *testing.B) {
			for b.Loop() {
				benchmarkLine(b, n)
			}
		})
	}
}

func benchmarkLine(b *testing.B, n int) {
	w := newWorld(b)
	list, _ := w.newList(n)
	crate, err := os.Create(w.path("crate")) // holds the tags between the two runs, so that memory does not
	must(b, err)
	defer crate.Close()
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // restarts the peak, on Linux

	packer := bufio.NewWriter(crate)
	timeRun(b, "provision", n, w.factory, func() Job { return w.provision(list, w.shipment()) }, conveyor{
		next: func() (*mocktag.Tag, error) { return mocktag.New(protocol.DefaultCapacity(), rand.Reader) },
		done: func(tag *mocktag.Tag) {
			state := tag.Encode()
			_, err := packer.Write(append(binary.BigEndian.AppendUint32(nil, uint32(len(state))), state...))
			must(b, err)
		},
	})
	must(b, packer.Flush())
	_, err = crate.Seek(0, io.SeekStart)
	must(b, err)

	unpacker := bufio.NewReader(crate)
	timeRun(b, "claim", n, w.shop, func() Job { return w.claim(w.shop, false) }, conveyor{
		next: func() (*mocktag.Tag, error) {
			var size uint32
			must(b, binary.Read(unpacker, binary.BigEndian, &size))
			state := make([]byte, size)
			_, err := io.ReadFull(unpacker, state)
			must(b, err)
			return mocktag.Decode(state, rand.Reader)
		},
		done: func(*mocktag.Tag) {},
	})

	handover, err := os.Stat(w.path("shipment"))
	must(b, err)
	b.ReportMetric(float64(handover.Size()), "handover-B")
	status, _ := os.ReadFile("/proc/self/status")
	if peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status); peak != nil {
		kB, _ := strconv.ParseFloat(string(peak[1]), 64)
		b.ReportMetric(kB*1024/1e6, "peak-RSS-MB")
	}
}

type conveyor struct {
	next func() (*mocktag.Tag, error)
	done func(*mocktag.Tag)
}

// timedTag adds up the time that the tag itself takes.
type timedTag struct {
	apdu.Transport
	spent *time.Duration
}

func (t timedTag) Transmit(command []byte) ([]byte, error) {
	start := time.Now()
	answer, err := t.Transport.Transmit(command)
	*t.spent += time.Since(start)
	return answer, err
}

func timeRun(b *testing.B, name string, n int, p party, job func() Job, belt conveyor) {
	var notHost time.Duration
	source := func(_ context.Context, serve reader.Serve) error {
		for range n {
			fetched := time.Now()
			tag, err := belt.next()
			must(b, err)
			must(b, session.Select(tag))
			notHost += time.Since(fetched)
			serve("belt", timedTag{tag, &notHost}, nil)
			served := time.Now()
			belt.done(tag)
			notHost += time.Since(served)
		}
		return nil
	}
	start := time.Now()
	tally, err := Line{Domain: p.Domain, Job: job(), Source: source, Report: func(Result, bool) {}}.Run(ctx)
	must(b, err)
	equal(b, tally.Done, n)
	b.ReportMetric((time.Since(start)-notHost).Seconds()*1000/float64(n), name+"-ms/tag")
}
