package conformance

import (
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

var builtIns = []string{protocol.Install, protocol.Update, protocol.Rekey, protocol.Delete, protocol.Revoke, protocol.Identify}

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
	request := p.request(o, &method)
	p.tally[fmt.Sprint(name, " ", p.converse(p.token(o, method), request, arguments))]++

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
			*method = protocol.MethodID(in.Rest())
		}
	case !p.oneIn(3):
		r.ID[p.IntN(8)], r.Digest[p.IntN(4)] = byte(p.IntN(6)), byte(p.IntN(2))
	}
	return r
}

// converse sends a call in chunks of any size and fetches its result. It may stop or be interrupted.
func (p *player) converse(token session.Token, request protocol.Request, arguments []byte) protocol.Status {
	op, room := protocol.OpCall, protocol.MaxMessage-2-len(token.Bytes())-protocol.RequestSize-protocol.SealSize
	for more := byte(1); ; {
		n := min(len(arguments), pick(p.dice, room, room, room, room, p.IntN(room+1)))
		var body []byte
		if op != protocol.OpNext {
			if more = 1; n == len(arguments) && !p.oneIn(10) {
				more = 0
			}
			if p.oneIn(100) {
				more = p.byte()
			}
			if op == protocol.OpCall {
				body = p.talk.begin(token, more, request, arguments[:n])
			} else {
				body = p.talk.more(more, arguments[:n])
			}
		}
		status, sealed := p.message(op, body)
		plain, ok := p.talk.call.Open(protocol.FromTag, p.talk.counter, sealed)
		if ok {
			p.tally[fmt.Sprint("outcome ", plain[0])]++
		}
		switch arguments, room = arguments[n:], protocol.MaxMessage-2-protocol.SealSize; {
		case ok && plain[0]&protocol.OutcomeMore != 0:
			op = protocol.OpNext
		case ok && more == 1 && plain[0] == 0 || p.live && p.oneIn(15):
			op = pick(p.dice, protocol.OpMore, protocol.OpMore, protocol.OpMore, op)
			if op == protocol.OpCall {
				op = protocol.OpMore
			}
		default:
			return status
		}
		if p.oneIn(40) {
			p.playMessage()
		}
	}
}

func (p *player) token(o *openedObject, method protocol.MethodID) session.Token {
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
