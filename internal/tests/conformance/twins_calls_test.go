package conformance

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

var builtIns = []string{protocol.Install, protocol.Update, protocol.Rekey, protocol.Delete, protocol.Revoke, protocol.Identify}

type playedCall struct {
	class     []byte
	method    protocol.MethodID
	request   protocol.Request
	arguments []byte
}

func (p *player) playCall() {
	p.look()
	o, name := p.tag.Manager, protocol.Install
	if objects := present(p.tag.Objects); len(objects) > 0 && !p.oneIn(10) {
		o, name = pick(p.dice, objects...), "a method"
	}
	image := must(protocol.ParseImage(o.Image))
	if p.oneIn(5) || name != protocol.Install && len(image.Methods) == 0 {
		name = pick(p.dice, slices.Concat(builtIns, []string{protocol.Update, protocol.Update, protocol.Revoke})...)
	}
	if (name == protocol.Delete || name == protocol.Rekey) && o != p.tag.Manager && !p.mayDestroy() {
		name = protocol.Identify
	}
	method, arguments := protocol.NewMethodID(name), p.builtInArguments(name, o, image)
	if !method.BuiltIn() {
		m := pick(p.dice, image.Methods...)
		method, arguments = m.ID, p.arguments(image, m)
	}
	if p.oneIn(40) {
		method = p.methodID()
	}
	if p.oneIn(10) {
		arguments = p.damage(arguments, 3000)
	}
	if p.oneIn(60) {
		size := p.tag.Capacity.ObjectSize
		arguments = p.bytes(pick(p.dice, protocol.MaxArguments, size, protocol.InstallPrefix+size) + p.IntN(2))
	}
	call := playedCall{class: o.Class, method: method, arguments: arguments}
	call.request = p.request(o, &call.method)
	if p.last != nil && bytes.Equal(p.last.class, o.Class) && p.oneIn(3) {
		// The same call at another gate, or at the same one.
		name, call = "again", *p.last
		call.request.ID[p.IntN(8)] += byte(p.IntN(3))
	}
	opening := p.opening(o, call)
	if opening[0] == byte(protocol.OptionSettle) {
		p.last = &call
	}
	status := p.converse(p.token(o, call.method), opening, call.arguments)
	p.tally[fmt.Sprint(name, " ", status)]++
	if status == protocol.OK {
		p.noteSuccess(image.Method(call.method), call.method, protocol.Options(opening[0]))
	}

	tables := o.keys().Tables
	for goal, full := range map[string]bool{
		"a full revoked table": len(tables.Revoked.Serials) == protocol.TableSerials,
		"a full spent table":   len(tables.Spent.Serials) == protocol.TableSerials,
		"full request records": len(o.Requests) == protocol.RequestRecords,
	} {
		if full {
			p.tally[goal]++
		}
	}
}

// request returns a new request, none, or one that the object remembers, with its method.
func (p *player) request(o *openedObject, method *protocol.MethodID) (r protocol.Request) {
	switch {
	case len(o.Requests) > 0 && p.oneIn(8):
		in := protocol.NewCursor(pick(p.dice, o.Requests...)[16:])
		if r = in.Request(); !p.oneIn(4) {
			*method = protocol.MethodID(in.Bytes(8))
		}
	case !p.oneIn(3):
		r.ID[p.IntN(8)], r.Digest[p.IntN(4)] = byte(p.IntN(6)), byte(p.IntN(2))
	}
	return r
}

// opening returns what a CALL seals before its arguments, without the bit `more`.
func (p *player) opening(o *openedObject, call playedCall) []byte {
	opening := protocol.Opening{Request: call.request}
	near := o.Revision + uint32(pick(p.dice, 0, 0, 1, 1, -1, 0x80, 0x10000))
	revision := pick(p.dice, 0, 1, near, near, near, near, near, p.Uint32())
	switch {
	case p.oneIn(40):
		opening.Options, opening.Parameter = protocol.Options(p.IntN(8)<<4), revision
	case p.oneIn(3):
	case !call.method.BuiltIn():
		opening.Options = protocol.OptionSettle
		opening.Parameter = pick[uint32](p.dice, 0, 1, 100, 0xFF, 0x8000, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
	case call.method == protocol.MethodUpdate && p.oneIn(3):
		opening.Options, opening.Parameter = protocol.OptionRevision|protocol.OptionFieldsMayGo, revision
	case call.method == protocol.MethodUpdate || call.method == protocol.MethodInstall:
		opening.Options, opening.Parameter = protocol.OptionRevision, revision
	}
	encoded := opening.Bytes()
	if p.oneIn(60) {
		return encoded[:len(encoded)-1-p.IntN(4)]
	}
	return encoded
}

func (p *player) noteSuccess(method *protocol.Method, id protocol.MethodID, options protocol.Options) {
	if p.me.Role == protocol.RoleDefault {
		p.tally[fmt.Sprint(p.talk.channel.Form, " unowned OK")]++
	}
	if id == protocol.MethodUpdate && options.Has(protocol.OptionRevision) {
		p.tally["an update with a revision"]++
	}
	if method == nil || id.BuiltIn() {
		return
	}
	for _, group := range method.Groups {
		for _, step := range group.Steps {
			p.tally[fmt.Sprint("step ", step.Op)]++
		}
	}
}

// chunk takes the next chunk off the arguments, and chooses its `more`.
func (p *player) chunk(arguments *[]byte, room int) (more byte, chunk []byte) {
	n := min(len(*arguments), pick(p.dice, room, room, room, room, p.IntN(room+1)))
	chunk, *arguments = (*arguments)[:n], (*arguments)[n:]
	switch {
	case p.oneIn(100):
		return p.byte(), chunk
	case len(*arguments) > 0 || p.oneIn(10):
		return 1, chunk
	}
	return 0, chunk
}

// converse sends a call in chunks of any size and fetches its result. It may stop or be interrupted.
func (p *player) converse(token session.Token, opening, arguments []byte) protocol.Status {
	more, chunk := p.chunk(&arguments, p.talk.room(protocol.OpCall)-len(token.Bytes())-len(opening)-protocol.SealSize)
	plain := slices.Concat(opening, chunk)
	plain[0] |= more
	op, body := protocol.OpCall, p.talk.beginWith(token, plain)
	for {
		status, sealed := p.message(op, body)
		answer, ok := p.talk.call.Open(protocol.FromTag, p.talk.counter, sealed)
		if ok {
			p.tally[fmt.Sprint("outcome ", answer[0])]++
		}
		switch {
		case ok && answer[0]&protocol.OutcomeMore != 0:
			op = protocol.OpNext
		case ok && more == 1 && answer[0] == 0:
			op = protocol.OpMore
		case p.live && p.oneIn(15):
			op = pick(p.dice, protocol.OpMore, protocol.OpNext)
		default:
			if ok && protocol.Options(plain[0]).Has(protocol.OptionSettle) && p.oneIn(2) {
				p.confirm()
			}
			return status
		}
		if p.oneIn(40) {
			p.playMessage()
		}
		if p.oneIn(100) {
			p.playOutOfTurn()
		}
		body = nil
		if op == protocol.OpMore {
			more, chunk = p.chunk(&arguments, p.talk.room(op)-1-protocol.SealSize)
			body = p.talk.more(more, chunk)
		}
	}
}

func (p *player) confirm() {
	data := p.talk.confirmation()
	if p.oneIn(15) {
		data[p.IntN(len(data))]++
	}
	p.send(protocol.InsConfirm, 0, data)
	p.tally[fmt.Sprint(p.talk.channel.Form, " CONFIRM")]++
}

func (p *player) token(o *openedObject, method protocol.MethodID) session.Token {
	if (p.me.Role == protocol.RoleDefault) != p.oneIn(60) {
		return p.unownedToken(o, method)
	}
	keys := o.keys()
	t := protocol.OwnerTerms(protocol.ClassID(o.Class), method)
	if unlocked := keys.Class == (protocol.Key{}); p.oneIn(4) == unlocked { // then only the class owner's token counts
		t.Flags = protocol.TokenFlags(p.IntN(int(protocol.ClassOwner)))
		t.Serial = p.serialNear(*keys.Tables.For(t.Flags&protocol.Once != 0))
		t.Expiry = pick(p.dice, protocol.Never, protocol.Never, protocol.Never-1, p.time(p.now+50), p.time(p.tag.Clock))
	}
	for t.Flags&protocol.Delegable != 0 && len(t.Links) < protocol.MaxDepth && p.oneIn(2) || len(t.Links) <= protocol.MaxDepth && p.oneIn(40) {
		expiry := pick(p.dice, t.Until(), t.Until(), t.Until()-min(t.Until(), 1), p.time(t.Until()))
		t.Links = append(t.Links, protocol.Link{From: protocol.DomainID(p.id()), Expiry: expiry})
	}
	switch p.IntN(80) {
	case 0:
		t.Flags = protocol.TokenFlags(p.byte())
	case 1:
		t.Flags |= protocol.ClassOwner
	case 2:
		t.Class = protocol.ClassID(p.id())
	case 3: // the key that the tag tries for an absent object
		t.Class, keys = protocol.ClassID(p.id()), protocol.ObjectKeys{Class: protocol.NewCursor(p.tag.Decoy).EntryKeys().Access}
	}
	if (method == protocol.MethodIdentify) != p.oneIn(60) {
		keys.Class = keys.Identify
	}
	return session.Token{Terms: t, Key: t.Token(keys.Class, protocol.DomainID(p.me.Domain), keys.ID)}
}

// unownedToken returns the token that anyone can make, now and then under other terms.
func (p *player) unownedToken(o *openedObject, method protocol.MethodID) session.Token {
	t := protocol.UnownedTerms(protocol.ClassID(o.Class), method)
	switch p.IntN(25) {
	case 0:
		t.Expiry ^= 1 << p.IntN(40)
	case 1:
		t.Serial = 1 << p.IntN(32)
	case 2:
		t.Flags = 1 << p.IntN(4)
	case 3:
		t.Links = []protocol.Link{{Expiry: protocol.Never}}
	case 4:
		t.Class = protocol.ClassID(p.id())
	}
	return session.Token{Terms: t, Key: t.Token(protocol.Key{}, protocol.DomainID{}, protocol.ObjectID{})}
}

// serialNear returns a serial that is mostly alive in the table, and often close to a dead one.
func (p *player) serialNear(t protocol.Table) uint32 {
	known := append([]uint32{t.Floor}, t.Serials...)
	if p.oneIn(60) {
		return pick[uint32](p.dice, 0, 0xFF, 0x100, 0x8000, 0xFFFF, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF)
	}
	return pick(p.dice, known...) + pick(p.dice, 0, 1, uint32(p.IntN(300)), uint32(p.IntN(300)), uint32(p.IntN(70000)))
}

// tables returns two tables as they may come: in no order, with repeats, gaps and dead serials.
func (p *player) tables(old protocol.Tables) (b []byte) {
	for _, table := range []protocol.Table{old.Revoked, old.Spent} {
		density := pick(p.dice, 1, 2, 8, 100)
		for i := range 1 + protocol.TableSerials {
			var serial uint32
			if i > 0 && p.oneIn(density) || i == 0 && p.oneIn(4) && (!p.steady || p.oneIn(4)) {
				serial = p.serialNear(table)
			}
			b = append(b, byte(serial>>24), byte(serial>>16), byte(serial>>8), byte(serial))
		}
	}
	return b
}

func (p *player) builtInArguments(name string, o *openedObject, image *protocol.Image) []byte {
	keys := func() []byte {
		return slices.Concat(p.id(), pick(p.dice, p.id(), p.bytes(16)), p.bytes(16), p.tables(protocol.Tables{}))
	}
	switch name {
	case protocol.Install:
		return slices.Concat(p.id(), keys(), p.image(p.tag.Capacity.ObjectSize, nil))
	case protocol.Update:
		return p.image(p.tag.Capacity.ObjectSize, image.Fields)
	case protocol.Rekey:
		return keys()
	case protocol.Revoke:
		return p.tables(o.keys().Tables)
	}
	return nil
}

// arguments returns what a method asks for, in any order.
func (p *player) arguments(image *protocol.Image, m protocol.Method) []byte {
	var items []protocol.Item
	for _, g := range m.Groups {
		f := image.Fields[g.Field]
		for _, step := range g.Steps {
			if step.Source == protocol.FromArgument {
				items = append(items, protocol.Item{ID: step.Argument, Kind: f.Kind.Operand(), Value: p.operand(f, step.Op)})
			}
		}
	}
	p.Shuffle(len(items), func(i, j int) { items[i], items[j] = items[j], items[i] })
	return protocol.EncodeItems(items)
}
