package domain

import (
	"maps"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// The model says who may do what, as docs/tokens.md does. It has no keys and shares no code with a tag.

type modelToken struct {
	issuer, holder  *party
	method          string
	serial          uint32
	until           protocol.Time
	once, delegable bool
	object          keystore.ID
	chain           [2]modelLink
}

type modelLink struct {
	from  *party
	until protocol.Time
}

// deadSet remembers every serial, and works out the floor from the whole set.
type deadSet struct {
	start   uint32
	serials map[uint32]bool
}

func (s deadSet) floor() uint32 {
	if sorted := slices.Sorted(maps.Keys(s.serials)); len(sorted) > 16 {
		return max(s.start, sorted[len(sorted)-17])
	}
	return s.start
}

func (s deadSet) dead(serial uint32) bool { return s.serials[serial] || serial <= s.floor() }

type modelRequest struct {
	caller     *party
	id, method string
	amount     uint64
}

// A modelUse is a one-time token that an object has taken.
type modelUse struct {
	issuer *party
	serial uint32
}

type modelObject struct {
	id              keystore.ID
	keyOwner        *party
	clock, tagClock protocol.Time
	revoked, spent  deadSet
	requests        []modelRequest // all that were recorded, oldest first
	uses            []modelUse     // under every key owner
	serialAtRekey   uint32         // the key owner's last serial when it took the object
	balance         uint64
}

// handTo starts the object afresh under a key owner, whose one-time tokens up to a serial count as spent.
func (o *modelObject) handTo(owner *party, spentUpTo uint32, now protocol.Time) {
	o.keyOwner, o.clock = owner, now
	o.revoked, o.spent = deadSet{0, map[uint32]bool{}}, deadSet{spentUpTo, map[uint32]bool{}}
}

func (o *modelObject) table(once bool) deadSet {
	if once {
		return o.spent
	}
	return o.revoked
}

// judge takes a serial of 0 for the class key itself.
func (o *modelObject) judge(t modelToken, now protocol.Time) protocol.Status {
	switch {
	case t.issuer != o.keyOwner || (!t.object.IsZero() && t.object != o.id):
		return protocol.Denied
	case t.serial == 0:
	case t.once && o.spent.dead(t.serial):
		return protocol.Spent
	case !t.once && o.revoked.dead(t.serial):
		return protocol.Revoked
	case t.until != protocol.Never && max(now, o.clock, o.tagClock) >= t.until:
		return protocol.Expired
	}
	return protocol.OK
}

// remembered returns the record of r's id, and how many newer ones there are, or -1.
func (o *modelObject) remembered(r modelRequest) (modelRequest, int) {
	for age := range min(8, len(o.requests)) {
		if old := o.requests[len(o.requests)-1-age]; r.id != "" && old.caller == r.caller && old.id == r.id {
			return old, age
		}
	}
	return modelRequest{}, -1
}

// A verdict is all that a caller learns.
type verdict struct {
	status           protocol.Status
	repeat, withheld bool
	balance          uint64
}

func (o *modelObject) call(t modelToken, r modelRequest, now protocol.Time) verdict {
	status := o.judge(t, now)
	switch old, age := o.remembered(r); {
	case status == protocol.Denied:
		return verdict{status: status}
	case old == r && (status == protocol.OK || age == 0):
		return verdict{repeat: true, balance: o.balance}
	case old == r:
		return verdict{repeat: true, withheld: true}
	case status != protocol.OK:
		return verdict{status: status}
	case age >= 0:
		return verdict{status: protocol.RequestReused}
	case r.amount > o.balance:
		return verdict{status: protocol.Underflow}
	}
	o.balance -= r.amount
	if t.serial == 0 {
		o.clock = now
	} else if t.until != protocol.Never {
		o.clock = max(o.clock, now)
	}
	if t.once {
		o.spent.serials[t.serial] = true
	}
	if t.once || r.method == "pay" {
		o.requests = append(o.requests, r)
	}
	return verdict{balance: o.balance}
}

// best returns the token that a holder should use: its newest good lasting one, or else its good
// one-time token with the lowest serial.
func (o *modelObject) best(held []modelToken, now protocol.Time) (best modelToken, found bool) {
	for _, t := range held {
		if o.judge(t, now) == protocol.OK && (!found || !t.once || (best.once && t.serial <= best.serial)) {
			best, found = t, true
		}
	}
	return best, found
}
