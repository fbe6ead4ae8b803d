// Package domain is what a domain does: it keeps classes, mints tokens, runs epochs and stations, and
// takes, transfers and calls tags. It saves a key before any tag depends on it.
//
// A Domain works on the key store alone, and a Tap on a tag as well. Both read the key store through
// a view. Errors have a reason, and no advice: that is in internal/cli/advice.
package domain

import (
	"crypto/rand"
	"io"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/stopwatch"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Domain acts with one key store. Once its fields are set it is safe for concurrent use.
type Domain struct {
	Now          func() time.Time
	Uptime       func() time.Duration // of the machine, by which a station checks Now
	Random       io.Reader
	Warn         func(message string)
	AllowRetired bool
	// Advise, if set, words what to do about a warning's reason. Warn gets both.
	Advise func(warning error) string

	store *keystore.Store
	card  keystore.Card // of this key store, which for a station is not its domain's
	self  keystore.ID   // the id of that domain card

	mu     sync.Mutex
	latest *view

	search keySearch

	checkedRollback, warnedOfObjects, warnedOfRestore sync.Once
}

// New returns a domain that uses the system's clock and randomness, and drops warnings.
func New(store *keystore.Store) (*Domain, error) {
	card, err := store.Contents().Card()
	if err != nil {
		return nil, err
	}
	return &Domain{Now: time.Now, Uptime: stopwatch.Uptime, Random: rand.Reader, Warn: func(string) {}, store: store, card: card, self: card.ID()}, nil
}

// Store returns the key store.
func (d *Domain) Store() *keystore.Store { return d.store }

// ID returns the id under which tags know this key store: for a station, its domain's.
func (d *Domain) ID() keystore.ID { return d.view().id }

func (d *Domain) now() keystore.Time { return protocol.TimeOf(d.Now()) }

// warn reports something that the user should know, though the work goes on.
func (d *Domain) warn(warning error) {
	message := warning.Error()
	if d.Advise != nil {
		if advice := d.Advise(warning); advice != "" {
			message += "; " + advice
		}
	}
	d.Warn(message)
}

// errStation is for what only a domain's own key store can do.
var errStation = fault.New(fault.Refused, "this is a station's key store, which holds no owner, class or signing key of its domain").
	Because(ReasonStation)

// update changes a domain's own key store. The view that change gets is its to write.
func (d *Domain) update(change func(*view) error) error {
	if d.card.IsStation {
		return errStation
	}
	return d.updateAny(change)
}

// updateAny is update for a change that a station may make too.
func (d *Domain) updateAny(change func(*view) error) error {
	standing, err := d.standing()
	if err != nil {
		return err
	}
	err = d.store.Update(func(c *keystore.Contents) error {
		v := d.newView(c)
		v.standing = standing
		return change(v)
	})
	if err != nil {
		return err
	}
	d.noteProgress()
	return nil
}
