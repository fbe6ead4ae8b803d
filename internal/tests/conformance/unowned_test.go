package conformance

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func (b *bench) relinquish() { b.ok(b.open(alice.owner()).Relinquish(false)) }

func TestAnyoneCallsFlaggedMethodsOnlyWhileTheTagIsUnowned(t *testing.T) {
	page := strings.Repeat("p", 258)
	eachNew(t, func(b *bench) {
		b.is(errOf(b.run(nobody, public.anyonesCall("read"))), session.ErrStranger)
		b.relinquish()
		s := b.open(nobody)
		fill := named("fill", public.anyonesCall("fill", "page="+page))
		for _, repeat := range []bool{false, true} {
			b.equal(must(s.Call(fill)).Repeat, repeat)
		}
		b.equal(public.show("read", must(s.Call(public.anyonesCall("read")))), fmt.Sprintf(`{"page":%q,"lines":[]}`, page))
		b.refused(errOf(s.Call(session.Call{Token: fill.Token})), protocol.BadArguments)

		b.ok(b.take(alice))
		b.ok(b.transfer())
		b.is(errOf(b.run(nobody, public.anyonesCall("read"))), session.ErrStranger)
	}, public)
}

// otherCalls are calls that an unowned tag with a purse and a public object must refuse.
func otherCalls() map[string]session.Token {
	method := protocol.NewMethodID
	under := func(change func(*protocol.Terms)) session.Token {
		terms := protocol.UnownedTerms(public.id, method("read"))
		change(&terms)
		return session.Token{Terms: terms, Key: terms.Token(protocol.Key{}, protocol.DomainID{}, protocol.ObjectID{})}
	}
	genuine := protocol.UnownedTerms(public.id, method("read"))
	tokens := map[string]session.Token{
		"another method":    session.UnownedToken(public.id, method("note")),
		"an absent method":  session.UnownedToken(public.id, method("absent")),
		"another object":    session.UnownedToken(purse.id, method("read")),
		"an absent object":  session.UnownedToken(every.id, method("read")),
		"the class's key":   {Terms: genuine, Key: genuine.Token(public.keys.Class, protocol.DomainID{}, protocol.ObjectID{})},
		"an expiry":         under(func(t *protocol.Terms) { t.Expiry-- }),
		"a serial":          under(func(t *protocol.Terms) { t.Serial = 1 }),
		"one-time":          under(func(t *protocol.Terms) { t.Flags = protocol.Once }),
		"the class owner's": under(func(t *protocol.Terms) { t.Flags = protocol.ClassOwner }),
		"an unknown flag":   under(func(t *protocol.Terms) { t.Flags = 0x80 }),
		"a link":            under(func(t *protocol.Terms) { t.Links = []protocol.Link{{Expiry: protocol.Never}} }),
	}
	for _, name := range builtIns {
		tokens[name] = session.UnownedToken(public.id, method(name))
		tokens["the manager's "+name] = session.UnownedToken(protocol.Manager, method(name))
	}
	return tokens
}

func TestAnUnownedTagRefusesAllElseAlike(t *testing.T) {
	eachNew(t, func(b *bench) {
		b.relinquish()
		before := b.memory()
		for _, form := range forms {
			for name, token := range otherCalls() {
				talk := b.in(form).passBy()
				status, body := talk.message(protocol.OpCall, talk.begin(token, 0, protocol.Request{}, nil))
				b.equal([]any{name, status, len(body)}, []any{name, protocol.Forbidden, 0})
			}
			talk, read := b.in(form).passBy(), public.anyonesCall("read").Token
			b.equal(talk.status(protocol.OpCall, []byte{1}), protocol.Forbidden)
			b.equal(talk.status(protocol.OpCall, talk.begin(read, 2, protocol.Request{}, nil)), protocol.Forbidden)
			b.equal(talk.status(protocol.OpMore), protocol.Forbidden)
			b.equal(talk.status(protocol.OpNext, []byte{1}), protocol.Forbidden)
			b.equal(talk.status(protocol.OpCall, talk.begin(read, 1, protocol.Request{}, nil)), protocol.OK)
			b.equal(talk.status(protocol.OpMore), protocol.Malformed)
		}
		b.equal(bytes.Equal(b.memory(), before), true)
	}, purse, public)
}

func TestFlaggingABuiltInOpensNothing(t *testing.T) {
	image := &protocol.Image{}
	for _, name := range builtIns {
		image.Methods = append(image.Methods, protocol.Method{ID: protocol.NewMethodID(name), Unowned: true})
	}
	eachNew(t, func(b *bench) {
		b.ok(b.manage(purse, protocol.Update, image.Bytes()))
		b.relinquish()
		for _, method := range image.Methods {
			b.refused(errOf(b.run(nobody, session.Call{Token: session.UnownedToken(purse.id, method.ID)})), protocol.Forbidden)
		}
	}, purse)
}

func TestAnUnownedCallMovesNoClockAndNamesNoCaller(t *testing.T) {
	open := every.opened("stamp")
	eachNew(t, func(b *bench) {
		// The floor rises over serial 0, which is no matter to this token.
		b.ok(b.manage(open, protocol.Revoke, protocol.Tables{Revoked: protocol.Table{Floor: 5}}.Bytes()))
		b.relinquish()
		r := must(b.at(protocol.Never).run(nobody, open.anyonesCall("stamp")))
		b.equal(open.show("stamp", r), fmt.Sprintf(`{"blob":"%032d","seen":"%s"}`, 0, noon))
		b.ok(b.take(alice))
		b.ok(errOf(b.run(alice.member(), open.call(alice, "read", protocol.Terms{Serial: 6, Expiry: noon + 1}))))
	}, open)
}

func TestAnOwnedTagShowsNoSignOfUnownedMethods(t *testing.T) {
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		var traces []trace
		for _, b := range []*bench{inUse(t, kind, public), inUse(t, kind)} {
			tr, _ := b.in(form).listen(func(b *bench) {
				b.ok(session.Select(b.tag))
				h := protocol.Handshake{Form: form, R: [16]byte(b.send(form.Shape().InsHello, 0, make([]byte, 16)))}
				talk := &conversation{send: b.send}
				b.equal(talk.authenticate(h, protocol.DefaultKeys().Access, noon, protocol.EntryKeys{}), false)
				b.equal(talk.invoke(public.anyonesCall("read")), noAnswer)
			})
			traces = append(traces, tr)
			b.equal(tr, traces[0])
		}
	})
}
