// Package stopwatch gives a station a time that has surely passed, whatever its clock says: the time at
// which its domain exported its keys, plus how long its machine has run since. It keeps that count in a
// small file beside the key store, which holds no secret. docs/formats.md has the format.
package stopwatch

import (
	"encoding/json"
	"os"
	"path/filepath"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const (
	format  = "rfidctl-stopwatch"
	version = 1
	maxSize = 4 << 10

	// saveEvery is the running time, in seconds, after which a reading is saved.
	saveEvery = 10 * 60
	// MaxLeap is how far, in seconds, the machine's clock may get ahead of the count at one go and still
	// be believed. It is longer than a holiday, and shorter than a wrong year.
	MaxLeap = 90 * 24 * 60 * 60
)

// A note is the count as it was last saved.
type note struct {
	Format  string        `json:"format"`
	Version int           `json:"version"`
	Issued  protocol.Time `json:"issued,omitempty"` // of the keys that it counts from, if they said
	Proven  protocol.Time `json:"proven"`
	Uptime  protocol.Time `json:"uptime"`         // the machine's at that time, in seconds
	Lead    protocol.Time `json:"lead,omitempty"` // of its clock over Proven, when that was last believed
}

// A Watch is the count of one station.
type Watch struct {
	KeyStore string
	Uptime   func() time.Duration
}

// A Reading is what a station knows of the time.
type Reading struct {
	// Proven has surely passed, and is no later than the machine's clock.
	Proven protocol.Time
	// Believable says that the machine's clock has not leapt ahead by more than MaxLeap.
	Believable bool
}

// path is the same whichever links lead to the key store.
func (w Watch) path() string {
	target, err := filepath.EvalSymlinks(w.KeyStore)
	if err != nil {
		target = w.KeyStore
	}
	return target + ".stopwatch"
}

func (w Watch) uptime() protocol.Time { return protocol.Time(w.Uptime() / time.Second) }

// load takes a file that is missing or damaged for none.
func load(path string) (n note, found bool, err error) {
	source, _ := text.ReadFile(path, maxSize)
	whole := json.Unmarshal([]byte(source), &n) == nil
	if n.Format == format && n.Version > version {
		return note{}, false, fault.Newer("stopwatch of a station", n.Version, version)
	}
	return n, whole && n.Format == format && n.Version == version, nil
}

// at returns the note as it would be saved now. If the machine has restarted, at least its new uptime
// has passed; and if that goes unnoticed, the difference is less still.
func (n note) at(uptime protocol.Time) note {
	if uptime >= n.Uptime {
		n.Proven += uptime - n.Uptime
	} else {
		n.Proven += uptime
	}
	n.Uptime = uptime
	return n
}

func (n note) believes(now protocol.Time) bool { return now <= n.Proven+n.Lead+MaxLeap }

// change saves a change to the note, which it first brings up to date.
func (w Watch) change(now protocol.Time, change func(*note)) error {
	path := w.path()
	unlock, err := durable.Lock(path)
	if err != nil {
		return err
	}
	defer unlock()
	n, found, err := load(path)
	if err != nil {
		return err
	}
	if !found {
		n = w.first(now)
	}
	n = n.at(w.uptime())
	change(&n)
	file, err := json.Marshal(n)
	if err != nil {
		return err
	}
	return durable.Replace(path, append(file, '\n'), 0o600)
}

// first is the note of a station that has none. It counts from when the key store was last saved, and
// must take the machine's clock as it finds it.
func (w Watch) first(now protocol.Time) note {
	n := note{Format: format, Version: version, Proven: now, Uptime: w.uptime()}
	if info, err := os.Stat(w.KeyStore); err == nil {
		n.Proven = min(now, protocol.TimeOf(info.ModTime()))
	}
	n.Lead = now - n.Proven
	return n
}

// Set starts the count from the time at which newly imported keys were exported. That is 0 for the keys
// of version 1.0, and the machine's clock then stands in for it.
func (w Watch) Set(issued, now protocol.Time) error {
	return w.change(now, func(n *note) {
		switch {
		case issued == 0 && n.Issued == 0:
			n.Proven, n.Lead = now, 0
		case issued != 0 && issued != n.Issued:
			// Even if that is earlier than the count: new keys are the cure for a count that has gone wrong.
			n.Issued, n.Proven, n.Lead = issued, issued, 0
		}
	})
}

// Read takes a reading at the machine's time now. A count that cannot be saved only falls behind.
func (w Watch) Read(now protocol.Time) Reading {
	saved, found, _ := load(w.path()) // a newer file is left alone, and counts as none
	if !found {
		saved = w.first(now)
	}
	n := saved.at(w.uptime())
	if !found || n.Uptime < saved.Uptime || n.Proven >= saved.Proven+saveEvery {
		_ = w.change(now, func(n *note) {
			if n.believes(now) {
				n.Lead = max(now, n.Proven+n.Lead) - n.Proven
			}
		})
	}
	return Reading{Proven: min(n.Proven, now), Believable: n.believes(now)}
}
