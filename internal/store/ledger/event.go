package ledger

import (
	"crypto/sha256"
	"fmt"
	"time"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

// Kind is what a domain did to a tag.
type Kind string

// The kinds of event.
const (
	Taken        Kind = "taken"
	Installed    Kind = "installed"
	Shipped      Kind = "shipped"
	Claimed      Kind = "claimed"
	TakenBack    Kind = "taken-back"
	Relinquished Kind = "relinquished"
)

// State is where an id stands after its events.
type State string

// The states of an id.
const (
	StateProvisioning State = "provisioning" // drawn from a list, and nothing recorded yet
	StateOwned        State = "owned"
	StateShipped      State = "shipped"
	StateRelinquished State = "relinquished"
	StateInstalled    State = "installed" // an object was put on a tag that never arrived here
)

// stateAfter gives the state that each kind leads to. Installing changes no state that a tag has.
var stateAfter = map[Kind]State{
	Taken: StateOwned, Claimed: StateOwned, TakenBack: StateOwned,
	Shipped: StateShipped, Relinquished: StateRelinquished, Installed: StateInstalled,
}

// Event is one thing that the domain did to a tag. Names are stored as text.Escape shows them.
type Event struct {
	Kind     Kind
	Time     time.Time // kept to the second; zero means now
	Class    string    // for Installed
	PeerID   []byte    // the other domain, for Shipped, Claimed and TakenBack
	PeerName string
	Handover []byte // the hand-over's id, for the same kinds

	// Key tells arrivals apart, for Taken and Claimed: it must be the same when a command is run
	// again on one tag, and differ between two tags with one id. Only a digest is stored.
	Key []byte

	// Flagged is set by the ledger on an arrival of an id that the domain already held.
	Flagged bool
}

// Tag is an id's current standing.
type Tag struct {
	ID      tagid.ID
	State   State
	Flagged bool // it has arrived twice, so two tags may carry it
}

// arrives reports whether the event brings a tag from outside.
func (e Event) arrives() bool { return e.Kind == Taken || e.Kind == Claimed }

func (e Event) departs() bool { return e.Kind == Shipped || e.Kind == Relinquished }

type fingerprint [16]byte

// fingerprint covers what stays the same when a command is run again: not the time, nor a name.
func (e Event) fingerprint() fingerprint {
	sum := sha256.Sum256(fmt.Appendf(nil, "%s %x %x %x %x", e.Kind, e.Class, e.PeerID, e.Handover, e.Key))
	return fingerprint(sum[:])
}
