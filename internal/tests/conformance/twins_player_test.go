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
	twins    *twins
	tally    tally
	steady   bool // seldom destroy anything, so that tables and logs fill
	sociable bool // mostly admit and remove guests
	now      protocol.Time
	last     *playedCall // to make again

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
		c.INS = pick(p.dice, protocol.InsHello, protocol.InsAuth, protocol.InsMessage, protocol.InsStop, protocol.InsSelect,
			protocol.InsExpressHello, protocol.InsExpressAuth, protocol.InsExpressCall, protocol.InsConfirm, c.INS^2, p.byte())
	case 2:
		c.P1 = pick(p.dice, p.byte(), c.P1^1, protocol.MaxPadding+1)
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
	p.me = &openedEntry{Role: protocol.RoleDefault, Handle: make([]byte, 16), Domain: make([]byte, 16), Keys: protocol.DefaultKeys().Bytes()}
	if held := present(p.tag.Access); len(held) > 0 && !p.oneIn(30) {
		p.me = p.someone(held)
	}
	if p.oneIn(25) {
		p.me = &openedEntry{Role: pick(p.dice, protocol.RoleOwner, protocol.RoleMember), Handle: p.id(), Domain: p.id(), Keys: p.tag.Decoy}
	}
	h := protocol.Handshake{Form: pick(p.dice, forms...), Domain: protocol.DomainID(p.me.Handle), Q: [16]byte(p.bytes(16))}
	if (p.me.Role == protocol.RoleOwner) != p.oneIn(40) {
		h.Entry = protocol.OwnerEntry
	}
	if !p.oneIn(40) {
		copy(h.R[:], p.send(h.Form.Shape().InsHello, h.Entry, h.Domain[:]))
	}
	if p.oneIn(30) {
		h.Form = pick(p.dice, forms...)
	}
	p.talk = &conversation{send: p.send, onlyMessages: p.oneIn(8)}
	p.live = p.talk.authenticate(h, protocol.NewCursor(p.me.Keys).EntryKeys().Access, p.now, protocol.NewCursor(p.keys()).EntryKeys())
	for n := p.sessionLength(); n > 0 && (p.live || p.oneIn(3)); n-- {
		p.playMessage()
	}
}

// someone picks the entry of the next session. Chains of guests grow only if each accepts and acts in turn.
func (p *player) someone(held []*openedEntry) *openedEntry {
	choices := append(slices.Clone(held), held[0])
	for _, e := range held {
		if p.sociable && e.Rights.Include(protocol.RightGrant) {
			choices = append(choices, e, e, e)
		}
	}
	return pick(p.dice, choices...)
}

func (p *player) sessionLength() int {
	if p.sociable {
		return 1 + p.IntN(4)
	}
	return p.IntN(pick(p.dice, 4, 30, 30))
}

func present[T any](list []*T) []*T {
	return slices.DeleteFunc(slices.Clone(list), func(item *T) bool { return item == nil })
}

func (p *player) keys() []byte { return p.bytes(protocol.EntryKeysSize) }

func (p *player) playMessage() {
	if p.oneIn(150) {
		p.playOutOfTurn()
	}
	op := protocol.OpCall
	switch role := p.me.Role; {
	case role == protocol.RoleInvitee && p.sociable:
		op = protocol.OpAccept
	case role == protocol.RoleDefault && len(present(p.tag.Objects)) > 0 && !p.oneIn(6):
	case p.oneIn(12) || role != protocol.RoleOwner && role != protocol.RoleMember && p.oneIn(2):
		op = pick(p.dice, protocol.Op(p.IntN(int(protocol.OpWithdraw)+2)), protocol.Op(p.IntN(int(protocol.OpWithdraw)+2)), protocol.Op(p.byte()))
	case role == protocol.RoleDefault:
		op = protocol.OpTake
	case role == protocol.RoleHeir:
		op = protocol.OpClaim
	case role == protocol.RoleInvitee:
		op = protocol.OpAccept
	case len(p.me.Granting) > 0 && (p.sociable || p.oneIn(3)):
		op = pick(p.dice, protocol.OpWithdraw, protocol.OpGetGuest, protocol.OpGetSalt)
		if !p.oneIn(3) {
			op = protocol.OpPassOn
		}
	case role == protocol.RoleOwner && p.sociable:
		op = protocol.OpGetGuest
		if len(present(p.tag.Access)) < 3 || p.oneIn(3) {
			op = pick(p.dice, protocol.OpGrant, protocol.OpRevoke)
		}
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
	if op == protocol.OpGrant || op == protocol.OpRevoke || op == protocol.OpPassOn || op == protocol.OpWithdraw {
		p.playGuests(op)
		return
	}
	p.message(op, p.body(op))
}

// playOutOfTurn sends a well-sealed CONFIRM or EXPRESS CALL, whatever came before.
func (p *player) playOutOfTurn() {
	if p.talk.channel.Form == protocol.FirstForm || p.oneIn(2) {
		p.send(protocol.InsConfirm, 0, p.talk.confirmation())
		return
	}
	p.talk.expressCall(p.bytes(1 + p.IntN(protocol.MaxExpressCall)))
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
		return p.acceptance()
	case protocol.OpGrant:
		return p.invitation()
	case protocol.OpPassOn:
		return p.talk.asSponsor(p.grantKey(), op, p.invitation())
	case protocol.OpWithdraw:
		return p.talk.asSponsor(p.grantKey(), op, p.ownGuest())
	case protocol.OpRevoke:
		return p.sponsorID()
	case protocol.OpDelete:
		return p.id()
	case protocol.OpRelinquish, protocol.OpGetEntry, protocol.OpGetObject, protocol.OpGetGuest:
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
		body = p.damage(body, p.talk.room(op))
	}
	express := op == protocol.OpCall && p.talk.callsExpress()
	status, answer := p.talk.message(op, body)
	if express {
		p.tally[fmt.Sprint("EXPRESS CALL ", status)]++
	}
	p.tally[status.String()]++
	if op <= protocol.OpWithdraw {
		p.tally[fmt.Sprint(op, status)]++
	}
	p.live = status != noAnswer
	return status, answer
}
