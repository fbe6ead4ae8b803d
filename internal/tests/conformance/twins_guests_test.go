package conformance

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// playGuests sends an operation that may remove entries, and notes how many went.
func (p *player) playGuests(op protocol.Op) {
	p.look()
	before := len(present(p.tag.Access))
	status, _ := p.message(op, p.body(op))
	if status != protocol.OK {
		return
	}
	p.tally[fmt.Sprint(p.talk.channel.Form, " ", op)]++
	p.look()
	gone := before - len(present(p.tag.Access))
	if gone > 1 || gone == 1 && (op == protocol.OpGrant || op == protocol.OpPassOn) {
		p.tally[fmt.Sprint(op, " takes guests along")]++
	}
	if op == protocol.OpPassOn && p.me.Sponsor != 0 {
		p.tally["a guest's guest"]++
	}
}

// guestID returns an id that the tag holds, or one of many more than id gives, so that chains can grow.
func (p *player) guestID() []byte {
	held := present(p.tag.Access)
	if len(held) > 0 && p.oneIn(4) {
		e := pick(p.dice, held...)
		return pick(p.dice, e.Domain, e.Domain, e.Handle)
	}
	id := p.id()
	id[pick(p.dice, 1, 14)] = pick(p.dice, 0, byte(p.IntN(256)), byte(p.IntN(256)))
	return id
}

// ownGuest returns the domain of an entry that this one admitted, or else any.
func (p *player) ownGuest() []byte {
	for _, e := range present(p.tag.Access) {
		sponsor := p.tag.Access[e.Sponsor]
		if sponsor != nil && bytes.Equal(sponsor.Domain, p.me.Domain) && p.oneIn(2) {
			return e.Domain
		}
	}
	return p.guestID()
}

// sponsorID returns the domain of an entry that has guests, or else any.
func (p *player) sponsorID() []byte {
	for _, e := range present(p.tag.Access) {
		if e.Sponsor != 0 && p.oneIn(2) {
			return p.tag.Access[e.Sponsor].Domain
		}
	}
	return p.guestID()
}

func (p *player) invitation() []byte {
	rights := pick[byte](p.dice, 0, 1, 2, 2, 3, 3, 3, 3, p.byte())
	if p.me.Rights == protocol.RightGrant && !p.oneIn(4) {
		rights &^= byte(protocol.RightInstall)
	}
	domain := pick(p.dice, p.guestID(), p.guestID(), p.guestID(), p.ownGuest(), p.sponsorID(), p.sponsorID())
	return slices.Concat(p.guestID(), domain, []byte{rights}, p.keys())
}

func (p *player) acceptance() []byte {
	body := slices.Concat(pick(p.dice, p.me.Domain, p.me.Domain, p.me.Domain, p.id()), p.keys())
	if p.me.Rights.Include(protocol.RightGrant) != p.oneIn(8) {
		return slices.Concat(body, p.bytes(16), p.id())
	}
	return body
}

// grantKey returns the entry's grant key, which is zeros if it has none, or now and then another.
func (p *player) grantKey() protocol.Key {
	if p.oneIn(20) {
		return protocol.Key(p.id())
	}
	in := protocol.NewCursor(p.me.Granting)
	in.Block() // the salt
	return in.Block()
}
