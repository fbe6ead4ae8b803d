// Package pcsc finds tags on PC/SC readers and talks to them. It loads the system's PC/SC library
// at run time, so the build needs no cgo and no headers. The build tag nopcsc leaves the loader out.
package pcsc

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// Reader is one slot of a card reader.
type Reader struct {
	Name    string
	Present bool   // it holds a card, ours or not
	ATR     []byte // that card's answer to reset
}

// Options says where to look for a tag, and how to know one.
type Options struct {
	// Name is part of a reader's name, in any letter case. A whole name wins; "" matches any.
	Name string
	// Wait is how long to wait for a tag.
	Wait time.Duration
	// Fresh passes over the cards that are on the readers already, until they have left.
	Fresh bool
	// Careful leaves SAM slots and security keys alone, unless Name asks for them. It is for a Select
	// that accepts any card with a card manager, which those have too.
	Careful bool
	// Select sends SELECT on a fresh connection, and returns nil for one of our tags. An
	// apdu.Status or an empty answer marks a foreign card. A nil Select accepts any card.
	Select func(apdu.Transport) error
}

// List returns the readers without touching their cards. If there is none, the error is ErrNoReader.
func List() ([]Reader, error) { return Matching("") }

// Matching is List for the readers that Options.Name would choose.
func Matching(name string) ([]Reader, error) { return native.list(name) }

// Connect returns the tag on the one matching reader that holds one of ours, selected and inside a
// transaction, during which other programs wait. If ctx ends first, its error is returned.
func Connect(ctx context.Context, o Options) (*Card, error) { return native.connect(ctx, o) }

// A system is a way into PC/SC, with the pace at which it is used.
type system struct {
	establish func() (service, error)
	// round is the longest single wait. SCardCancel is lost if it comes before the wait begins,
	// so waits are short instead, with a look at the context between them.
	round time.Duration
	// patience is how long another program may hold a card before that is reported.
	patience time.Duration
	// settle is how long the service may take to notice that a card left. pcscd polls every 400 ms.
	settle time.Duration
	// keepAwake is how often an idle transaction must show that it is still wanted, or 0 for never.
	keepAwake time.Duration
	// pcscd says that the service is pcsc-lite's daemon, which is installed apart from its library.
	pcscd bool
	// frozen is set while a call for a new context is overdue, so that no more threads queue behind it.
	frozen *atomic.Bool
}

var native = systemFor(runtime.GOOS, establishNative)

func systemFor(goos string, establish func() (service, error)) system {
	s := system{
		establish: establish,
		round:     200 * time.Millisecond,
		patience:  2 * time.Second,
		settle:    600 * time.Millisecond,
		pcscd:     goos == "linux",
		frozen:    new(atomic.Bool),
	}
	if goos == "windows" {
		// Windows resets a card whose transaction has been idle for 5 seconds: see the remarks on
		// SCardBeginTransaction. A slow disk, a ledger's lock or a PIN prompt can take that long.
		s.keepAwake = 2 * time.Second
	}
	return s
}

func (s system) list(name string) ([]Reader, error) {
	m := s.monitor(name)
	defer m.close()
	slots, err := m.look()
	if err != nil {
		return nil, err
	}
	readers := make([]Reader, len(slots))
	for i, slot := range slots {
		readers[i] = Reader{Name: slot.name, Present: slot.present()}
		if slot.present() {
			readers[i].ATR = slot.atr
		}
	}
	return readers, nil
}

// sleep pauses for d, or until ctx ends.
func sleep(ctx context.Context, d time.Duration) {
	select {
	case <-ctx.Done():
	case <-time.After(d):
	}
}
