package gate

import (
	"cmp"
	"encoding/gob"
	"fmt"
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/keystore"
)

// The simulated day's tills are processes of their own, so that they can really be killed. Each is this
// test binary, running a gate whose reader is a pair of pipes.

// tillVariable makes the test binary a till. It holds the key store, the call and its argument, a line each.
const tillVariable = "RFIDCTL_TEST_TILL"

func TestMain(m *testing.M) {
	orders := os.Getenv(tillVariable)
	if orders == "" {
		os.Exit(m.Run())
	}
	if err := runTill(strings.Split(orders, "\n")); err != nil {
		fmt.Fprintln(os.Stderr, "till:", err)
		os.Exit(1)
	}
}

// toTill is an arrival, an answer of the tag's, or a question about memory.
type toTill struct {
	Now     time.Time
	Found   bool
	Answer  []byte // empty if the tag has left
	Measure bool
}

// fromTill is a command for the tag, or else the end of a visit.
type fromTill struct {
	Command []byte
	Status  string
	Heap    uint64
}

// pipes is one end of the link between the day and a till. At the till's end, it is the tag.
type pipes struct {
	*gob.Encoder
	*gob.Decoder
}

func (p pipes) Transmit(command []byte) ([]byte, error) {
	if err := p.Encode(fromTill{Command: command}); err != nil {
		return nil, err
	}
	var reply toTill
	if p.Decode(&reply) != nil || len(reply.Answer) == 0 {
		return nil, apdu.ErrRemoved
	}
	return reply.Answer, nil
}

func (pipes) Close() error { return nil }

func openStation(path string) (*domain.Domain, error) {
	identity, err := os.ReadFile(path + ".key")
	if err != nil {
		return nil, err
	}
	lock, err := keystore.Identity(string(identity))
	if err != nil {
		return nil, err
	}
	store, err := keystore.Open(path, lock)
	if err != nil {
		return nil, err
	}
	return domain.New(store)
}

func runTill(orders []string) error {
	d, err := openStation(orders[0])
	if err != nil {
		return err
	}
	now := time.Now()
	d.Now = func() time.Time { return now }
	j, err := journal.Open(BesideStore(d, ".journal"), selfOf(d).ID.String())
	if err != nil {
		return err
	}
	defer j.Close()
	g, err := New(d, Options{Calls: orders[1:2], Arguments: orders[2:], HoldOff: DefaultHoldOff, Journal: j, Resume: true, Clock: d.Now})
	if err != nil {
		return err
	}
	defer g.Close()

	day := pipes{gob.NewEncoder(os.Stdout), gob.NewDecoder(os.Stdin)}
	for {
		var next toTill
		if day.Decode(&next) != nil {
			return nil // the day is over
		}
		var report fromTill
		if next.Measure {
			report.Heap = liveHeap()
		} else {
			now = next.Now
			report.Status = statusOf(g.Serve(reader.Arrival{Reader: "pad", Tag: day, Found: next.Found}))
			g.Left("pad")
		}
		if err := day.Encode(report); err != nil {
			return err
		}
	}
}

func liveHeap() uint64 {
	var stats runtime.MemStats
	runtime.GC()
	runtime.ReadMemStats(&stats)
	return stats.HeapAlloc
}

// A tillProcess is the day's handle on a till. It starts the process when that is needed.
type tillProcess struct {
	t      testing.TB
	till   Till
	method string
	amount int

	process *exec.Cmd
	link    pipes
}

func (p *tillProcess) start() {
	self, err := os.Executable()
	must(p.t, err)
	p.process = exec.Command(self)
	p.process.Env = append(os.Environ(), fmt.Sprintf("%s=%s\npurse.%s\namount=%d", tillVariable, p.till.Domain.Store().Path(), p.method, p.amount))
	p.process.Stderr = os.Stderr
	in, err := p.process.StdinPipe()
	must(p.t, err)
	out, err := p.process.StdoutPipe()
	must(p.t, err)
	must(p.t, p.process.Start())
	p.link = pipes{gob.NewEncoder(in), gob.NewDecoder(out)}
}

func (p *tillProcess) kill() {
	if p.process == nil {
		return
	}
	must(p.t, p.process.Process.Kill())
	_ = p.process.Wait() // it reports the signal
	p.process = nil
}

// A mishap is what goes wrong in one tap. The zero mishap is none.
type mishap struct {
	at    int  // the APDU at which it happens, from 1
	after bool // the tag runs that APDU first
	kill  bool // the till is killed; otherwise the tag leaves
	// delay, if set, gives the till the answer and kills it this much later, perhaps inside a write.
	delay time.Duration
}

// serve presents a selected tag, and returns the till's verdict, or "killed".
func (p *tillProcess) serve(tag apdu.Transport, arrival toTill, m mishap) string {
	if p.process == nil {
		p.start()
	}
	must(p.t, p.link.Encode(arrival))
	for n := 1; ; n++ {
		var said fromTill
		must(p.t, p.link.Decode(&said))
		if said.Status != "" {
			return said.Status
		}
		var answer []byte
		if m.at == 0 || n < m.at || (n == m.at && m.after) {
			var err error
			answer, err = tag.Transmit(said.Command)
			must(p.t, err)
		}
		if n == m.at && m.kill {
			p.killAfter(m.delay, answer)
			return "killed"
		}
		if n == m.at {
			answer = nil
		}
		must(p.t, p.link.Encode(toTill{Answer: answer}))
	}
}

func (p *tillProcess) killAfter(delay time.Duration, answer []byte) {
	if delay > 0 {
		must(p.t, p.link.Encode(toTill{Answer: answer}))
		time.Sleep(delay)
	}
	p.kill()
}

func (p *tillProcess) heap() uint64 {
	must(p.t, p.link.Encode(toTill{Measure: true}))
	var said fromTill
	must(p.t, p.link.Decode(&said))
	return said.Heap
}

// resident returns the process's resident memory in words, which includes SQLite's, where Linux tells it.
func (p *tillProcess) resident() string {
	status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", p.process.Process.Pid))
	_, rest, _ := strings.Cut(string(status), "VmRSS:")
	size, _, _ := strings.Cut(rest, "\n")
	return cmp.Or(strings.TrimSpace(size), "an unknown size")
}
