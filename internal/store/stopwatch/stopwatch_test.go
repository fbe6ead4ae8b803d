package stopwatch

import (
	"os"
	"path/filepath"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/scratch"
)

const (
	hour   protocol.Time = 60 * 60
	day                  = 24 * hour
	issued protocol.Time = 2_000_000_000
)

type machine struct {
	*testing.T
	Watch
	uptime protocol.Time
}

func newMachine(t *testing.T) *machine {
	m := &machine{T: t, uptime: 5 * hour}
	m.Watch = Watch{filepath.Join(scratch.Dir(t), "store"), func() time.Duration { return time.Duration(m.uptime) * time.Second }}
	return m
}

func (m *machine) check(err error) {
	m.Helper()
	if err != nil {
		m.Fatal(err)
	}
}

func (m *machine) reads(now protocol.Time, want Reading) {
	m.Helper()
	if got := m.Read(now); got != want {
		m.Fatalf("at %s: got %v, want %v", now, got, want)
	}
}

func TestOnlyRunningTimeCounts(t *testing.T) {
	m := newMachine(t)
	m.check(m.Set(issued, issued+2000*day)) // the clock is wrong already
	m.uptime += hour
	m.reads(issued+2000*day, Reading{issued + hour, false})
	m.reads(issued+hour, Reading{issued + hour, true})
	m.reads(issued-day, Reading{issued - day, true})

	m.uptime = 2 * hour // after a night off
	m.reads(issued+day, Reading{issued + 3*hour, true})
	m.check(m.Set(issued, issued+day)) // the same keys again
	m.reads(issued+day, Reading{issued + 3*hour, true})
	m.check(m.Set(issued+day, issued+day))
	m.reads(issued+day+hour, Reading{issued + day, true})
}

func TestATillThatIsOffAtNightStaysBelievable(t *testing.T) {
	m := newMachine(t)
	m.check(m.Set(issued, issued))
	for week := protocol.Time(1); week < 40; week++ {
		m.uptime += hour
		m.reads(issued+week*7*day, Reading{issued + week*hour, true})
	}
	m.uptime += hour
	for range 2 {
		m.reads(issued+600*day, Reading{issued + 40*hour, false})
	}
}

func TestAStationWithoutANoteCountsFromItsKeyStore(t *testing.T) {
	m := newMachine(t)
	m.check(os.WriteFile(m.KeyStore, nil, 0o600))
	m.check(os.Chtimes(m.KeyStore, issued.Go(), issued.Go()))
	m.check(os.WriteFile(m.path(), []byte("{"), 0o600))
	m.reads(issued+400*day, Reading{issued, true})
	m.uptime += hour
	m.reads(issued+800*day, Reading{issued + hour, false})
}

func TestUptimeRuns(t *testing.T) {
	if Uptime() <= 0 {
		t.Error("the machine has no uptime")
	}
}
