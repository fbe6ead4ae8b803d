// Package pcsc finds tags on PC/SC readers and talks to them. It loads the system's PC/SC library
// at run time, so the build needs no cgo and no headers. The build tag nopcsc leaves the loader out.
package pcsc

import (
	"context"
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
	// Wait is how long Connect waits for a tag, and Watch for the service and a first reader.
	Wait time.Duration
	// Select sends SELECT on a fresh connection, and returns nil for one of our tags. An
	// apdu.Status or an empty answer marks a foreign card. A nil Select accepts any card.
	// Watch calls it from several goroutines.
	Select func(apdu.Transport) error
}

// List returns the readers without touching their cards. If there is none, the error is ErrNoReader.
func List() ([]Reader, error) { return Matching("") }

// Matching is List for the readers that Options.Name would choose.
func Matching(name string) ([]Reader, error) { return native.list(name) }

// Connect returns the tag on the one matching reader that holds one of ours, selected and inside a
// transaction. Windows resets a card whose transaction is idle for 5 seconds, so prompt the user
// before this call. If ctx ends first, its error is returned.
func Connect(ctx context.Context, o Options) (*Card, error) { return native.connect(ctx, o) }

// Watch calls serve once for each card that is on a matching reader or arrives there. When ctx ends
// it waits for running calls and returns nil. Readers are served concurrently, one card at a time
// each. serve gets the selected card, which Watch closes afterwards, or else nil and the reason.
//
// A card is not served again until it has left. A replugged reader or a restarted service keeps no
// record of that, so a card found there counts as new. Watch outlives both, and tells notify, which
// may be nil, in one line. It fails only if it has no matching reader to start with after o.Wait.
func Watch(ctx context.Context, o Options, serve func(reader string, card *Card, err error), notify func(string)) error {
	return native.watch(ctx, o, serve, notify)
}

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
}

var native = system{
	establish: establishNative,
	round:     200 * time.Millisecond,
	patience:  2 * time.Second,
	settle:    600 * time.Millisecond,
}

func (s system) list(name string) ([]Reader, error) {
	m := monitor{system: s, name: name}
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
