package conformance

import (
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A player makes up APDUs for the twins. It reads the keys out of the mock, so most of what it
// sends is right and reaches deep, and it damages the rest, outside the seals or under them.
type player struct {
	dice
	twins  *twins
	tally  tally
	steady bool // seldom destroy anything, so that tables and logs fill
	now    protocol.Time

	tag  contents
	talk *conversation
	me   *openedEntry
	live bool // the session is thought to be open
}

// look reads the tag. After a power loss it may read the wrong mock, which soon shows which is right.
func (p *player) look() {
	p.tag = readOut(pick(p.dice, p.twins.mocks...).Tag)
}

// send returns the data of the tag's answer.
func (p *player) send(ins, p1 byte, data []byte) []byte {
	c := apdu.Command{CLA: protocol.CLA, INS: ins, P1: p1, Data: data}
	if p.oneIn(120) {
		c = p.spoil(c)
	}
	raw := c.Bytes()
	switch p.IntN(20) { // Le is ignored
	case 0:
		raw = raw[:len(raw)-1]
	case 1:
		raw[len(raw)-1] = p.byte()
	}
	answer := p.twins.transmit(raw)
	return answer[:max(len(answer)-2, 0)]
}

func (p *player) spoil(c apdu.Command) apdu.Command {
	switch p.IntN(9) {
	case 0:
		c.CLA = pick[byte](p.dice, 0x00, 0x84, 0x90, 0xA0, 0x10)
	case 1:
		c.INS = pick(p.dice, protocol.InsHello, protocol.InsAuth, protocol.InsMessage, protocol.InsStop, protocol.InsSelect, p.byte())
	case 2:
		c.P1 = p.byte()
	case 3:
		c.P2 = p.byte()
	case 4:
		c = selectCommand
	case 5:
		c = apdu.Command{INS: protocol.InsSelect, P1: pick[byte](p.dice, 0, 4), Data: p.bytes(9)}
	case 6:
		c = apdu.Command{CLA: protocol.CLA, INS: protocol.InsStop}
	default:
		c.Data = p.damage(c.Data, apdu.MaxData)
	}
	return c
}

func (p *player) playSession() {
	if p.oneIn(20) {
		p.twins.reset()
	}
	p.look()
	p.now = p.time(p.now)
	p.me = &openedEntry{protocol.RoleDefault, make([]byte, 16), make([]byte, 16), protocol.DefaultKeys().Bytes()}
	if held := present(p.tag.Access); len(held) > 0 && !p.oneIn(30) {
		p.me = pick(p.dice, append(held, held[0])...)
	}
	if p.oneIn(25) {
		p.me = &openedEntry{pick(p.dice, protocol.RoleOwner, protocol.RoleMember), p.id(), p.id(), p.tag.Decoy}
	}
	h := protocol.Handshake{Domain: protocol.DomainID(p.me.Handle), Q: [16]byte(p.bytes(16))}
	if (p.me.Role == protocol.RoleOwner) != p.oneIn(40) {
		h.Entry = protocol.OwnerEntry
	}
	if !p.oneIn(40) {
		copy(h.R[:], p.send(protocol.InsHello, h.Entry, h.Domain[:]))
	}
	p.talk = &conversation{send: p.send}
	p.live = p.talk.authenticate(h, protocol.NewCursor(p.me.Keys).EntryKeys().Access, p.now, protocol.NewCursor(p.keys()).EntryKeys())
	for n := p.IntN(30); n > 0 && (p.live || p.oneIn(3)); n-- {
		p.playMessage()
	}
}

func present[T any](list []*T) []*T {
	return slices.DeleteFunc(slices.Clone(list), func(item *T) bool { return item == nil })
}

func (p *player) keys() []byte { return p.bytes(protocol.EntryKeysSize) }

func (p *player) playMessage() {
	op := protocol.OpCall
	switch role := p.me.Role; {
	case p.oneIn(12) || role != protocol.RoleOwner && role != protocol.RoleMember && p.oneIn(2):
		op = pick(p.dice, protocol.Op(p.IntN(int(protocol.OpNext)+2)), protocol.Op(p.IntN(int(protocol.OpNext)+2)), protocol.Op(p.byte()))
	case role == protocol.RoleDefault:
		op = protocol.OpTake
	case role == protocol.RoleHeir:
		op = protocol.OpClaim
	case role == protocol.RoleInvitee:
		op = protocol.OpAccept
	case role == protocol.RoleOwner && p.oneIn(3):
		op = protocol.OpPutMember + protocol.Op(p.IntN(int(protocol.OpDelete-protocol.OpPutMember)+1))
	}
	destroys := op == protocol.OpTransfer || op == protocol.OpRelinquish || op == protocol.OpDelete
	if destroys && !p.mayDestroy() {
		op = protocol.OpGrant
	}
	if op == protocol.OpCall {
		p.playCall()
		return
	}
	p.message(op, p.body(op))
}

func (p *player) mayDestroy() bool { return p.oneIn(2) && (!p.steady || p.oneIn(20)) }

// body returns a likely body for op, and first sends what has to come straight before it.
func (p *player) body(op protocol.Op) []byte {
	position := []byte{pick(p.dice, byte(p.IntN(5)), byte(p.IntN(2)), p.byte())}
	switch op {
	case protocol.OpTake, protocol.OpClaim:
		if !p.oneIn(8) {
			p.message(protocol.OpStage, p.keys())
		}
		return append(p.id(), p.keys()...)
	case protocol.OpStage, protocol.OpPutMember:
		return p.keys()
	case protocol.OpTransfer:
		return append(p.id(), p.keys()...)
	case protocol.OpAccept:
		return slices.Concat(pick(p.dice, []byte(p.me.Domain), p.id()), p.keys())
	case protocol.OpGrant:
		return slices.Concat(p.id(), p.id(), []byte{pick(p.dice, 0, 1, 1, 1, p.byte())}, p.keys())
	case protocol.OpRevoke, protocol.OpDelete:
		return p.id()
	case protocol.OpRelinquish, protocol.OpGetEntry, protocol.OpGetObject:
		return position
	case protocol.OpPutID:
		if !p.oneIn(8) {
			p.message(protocol.OpGetEntry, position)
		}
		return append(position, p.bytes(protocol.CiphertextSize)...)
	case protocol.OpMore:
		return p.talk.more(0, nil)
	}
	return nil
}

// message sends a body, now and then damaged, under a good session seal.
func (p *player) message(op protocol.Op, body []byte) (protocol.Status, []byte) {
	seldomSent := slices.Contains([]protocol.Op{protocol.OpTake, protocol.OpClaim, protocol.OpAccept, protocol.OpTransfer, protocol.OpRelinquish, protocol.OpDelete}, op)
	if p.oneIn(25) || seldomSent && p.oneIn(4) {
		body = p.damage(body, protocol.MaxMessage-1)
	}
	status, answer := p.talk.message(op, body)
	p.tally[status.String()]++
	if op <= protocol.OpNext {
		p.tally[fmt.Sprint(op, status)]++
	}
	p.live = status != noAnswer
	return status, answer
}
