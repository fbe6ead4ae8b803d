package conformance

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// fails checks that a call is refused with that status because of that field, and changes nothing.
func (b *bench) fails(status protocol.Status, field string, o object, method string, arguments ...string) {
	b.Helper()
	before := must(b.call(o, "read"))
	id := protocol.NewFieldID(field)
	b.equal(b.refused(errOf(b.call(o, method, arguments...)), status), id[:])
	b.returns(before, o, "read")
}

func settings(changes ...string) []string {
	values := []string{"label=Zoë", "blob=00ff", "count=258", "small=7", "open=true", "seen=2200-01-01T00:00:00Z"}
	for _, change := range changes {
		name, _, _ := strings.Cut(change, "=")
		values[slices.IndexFunc(values, func(v string) bool { return strings.HasPrefix(v, name+"=") })] = change
	}
	return values
}

func TestEveryTypeIsSetAndRequired(t *testing.T) {
	each(t, func(b *bench) {
		b.returns(`{}`, every, "set", settings()...)
		b.returns(`{"label":"Zoë","blob":"00ff","count":258,"small":7,"open":true,"seen":"2200-01-01T00:00:00Z",`+
			`"recent":[],"record":[]}`, every, "read")
		b.returns(`{}`, every, "check", settings()...)
		for _, other := range []string{
			"label=Zo", "label=Zoë!", "blob=00", "blob=00ff00", "count=2", "count=72057594037928194",
			"small=0", "open=false", "seen=2200-01-01T00:00:01Z",
		} {
			field, _, _ := strings.Cut(other, "=")
			b.fails(protocol.RequireFailed, field, every, "check", settings(other)...)
		}
	}, every)
}

func TestCallerAndNowComeFromTheTag(t *testing.T) {
	each(t, func(b *bench) {
		// A reader whose clock is behind cannot backdate: $now is the tag's clock.
		b.at(noon-1000).returns(fmt.Sprintf(`{"blob":"%v","seen":"%s"}`, bob.id(), noon), every, "stamp")
		b.returns(`{}`, every, "mine")
		b.refused(errOf(b.run(alice.member(), every.call(alice, "mine", lasting))), protocol.RequireFailed)
	}, every)
}

func TestArithmeticStopsAtItsBounds(t *testing.T) {
	each(t, func(b *bench) {
		b.returns(`{"small":200}`, every, "twice")
		b.fails(protocol.Overflow, "small", every, "twice")
		b.returns(`{}`, every, "set", settings("count=72057594037927935", "small=255")...)
		b.returns(`{"count":72057594037927936,"small":254}`, every, "move", "n=1")
		b.fails(protocol.Underflow, "small", every, "move", "n=255")
		b.returns(`{}`, every, "set", settings("count=18446744073709551614", "small=2")...)
		b.fails(protocol.Overflow, "count", every, "move", "n=2")
		b.returns(`{"count":18446744073709551615,"small":1}`, every, "move", "n=1")
	}, every)
}

func TestLogsRollOrFill(t *testing.T) {
	each(t, func(b *bench) {
		b.returns(`{}`, every, "enter", "text=one")
		b.returns(`{}`, every, "enter", "text=")
		b.returns(`{"recent":["","12345678"]}`, every, "note", "text=12345678")
		b.returns(`{"recent":["12345678","x"]}`, every, "note", "text=x")
		// The last step fails, so the set, the add and the first append must not show.
		b.returns(`{}`, every, "set", settings()...)
		b.fails(protocol.LogFull, "record", every, "enter", "text=three")
	}, every)
}

func TestTheTagChecksArguments(t *testing.T) {
	amount := func(kind protocol.Kind, value ...byte) []byte {
		return protocol.EncodeItems([]protocol.Item{{ID: protocol.NewFieldID("amount"), Kind: kind, Value: value}})
	}
	each(t, func(b *bench) {
		call := purse.call(bob, "pay", lasting, "amount=1")
		for _, call.Arguments = range [][]byte{
			nil,
			amount(protocol.Uint),
			amount(protocol.Uint, 0, 0, 0, 0, 1),
			amount(protocol.Bytes, 1),
			amount(protocol.Uint, 0, 1)[:8],
			append(amount(protocol.Uint, 1), 0),
			slices.Repeat(amount(protocol.Uint, 1), 2),
			append([]byte{0}, amount(protocol.Uint, 1)[1:]...),
			make([]byte, protocol.MaxArguments),
		} {
			b.refused(errOf(b.run(bob.member(), call)), protocol.BadArguments)
		}
		call.Arguments = make([]byte, protocol.MaxArguments+1)
		b.refused(errOf(b.run(bob.member(), call)), protocol.TooLarge)
		b.returns(`{"balance":100}`, purse, "read")
	}, purse)
}

func TestArgumentsResultsAndObjectsOverOneAPDU(t *testing.T) {
	each(t, func(b *bench) {
		// The lengths lie around the ends of the chunks, both ways, and each has its number of extra APDUs.
		fits := map[protocol.Form]int{protocol.FirstForm: 167, protocol.ExpressForm: 153}[b.form]
		for n, extra := range map[int]int{0: 0, fits: 0, fits + 1: 1, 207: 1, 208: 2, 258: 2} {
			page := strings.Repeat("p", n)
			taps := tagtest.Record(b.tag)
			b.through(taps).returns(`{}`, large, "fill", "page="+page)
			b.through(taps).returns(fmt.Sprintf(`{"page":%q,"lines":[]}`, page), large, "read")
			b.equal(len(taps.Log), 2*4+extra)
		}
		b.returns(`{}`, large, "fill", "page=p")
		var lines []string
		for _, letter := range "abcdefgh" {
			if lines = append(lines, strings.Repeat(string(letter), 100)); len(lines)%2 == 0 {
				b.returns(`{}`, large, "note", "first="+lines[len(lines)-2], "second="+lines[len(lines)-1])
			}
		}
		b.returns(fmt.Sprintf(`{"page":"p","lines":["%s"]}`, strings.Join(lines[2:], `","`)), large, "read")
	}, large)
}

func TestUpdateKeepsFieldsAndTokensKeepTheirMethods(t *testing.T) {
	second := load("purse2")
	each(t, func(b *bench) {
		b.returns(`{"balance":70}`, purse, "pay", "amount=30")
		b.ok(b.manage(purse, protocol.Update, second.image(true, "holder=Bob")))
		b.returns(`{"holder":"Bob","balance":70}`, second, "read")
		b.refused(errOf(b.call(purse, "pay", "amount=1")), protocol.NoMethod)

		b.returns(`{}`, second, "top-up", "amount=4294967226")
		id := protocol.NewFieldID("balance")
		b.equal(b.refused(b.manage(purse, protocol.Update, purse.image(true)), protocol.Incompatible), id[:])
		b.refused(b.manage(purse, protocol.Update, append(purse.image(false), 0)), protocol.BadImage)
		b.returns(`{"holder":"Bob","balance":4294967296}`, second, "read")

		b.ok(b.manage(purse, protocol.Update, purse.image(false, "balance=5")))
		b.returns(`{"balance":5}`, purse, "read")
	}, purse)
}

// sized returns an object whose image has exactly that many bytes.
func sized(name string, size int) object {
	const overhead = 2 + 9 + 2 + 12
	source := fmt.Sprintf("{name: %s, fields: {data: {type: bytes, size: %d}}, methods: {read: [{return: [data]}]}}", name, size-overhead)
	values := []string{"data=" + strings.Repeat("5a", size-overhead)}
	return object{Class: must(class.Parse(name, source)), id: block(name), values: values}.rekeyed(name)
}

func TestAFullTag(t *testing.T) {
	for _, capacity := range []protocol.Capacity{
		{Domains: 1, Objects: 1, ObjectSize: protocol.MinObjectSize},
		{Domains: protocol.MaxDomains, Objects: protocol.MaxObjects, ObjectSize: 200},
		{Domains: 2, Objects: 2, ObjectSize: protocol.MaxObjectSize},
	} {
		t.Run(fmt.Sprint(capacity), func(t *testing.T) {
			tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
				b := blank(t, kind, capacity)
				b.ok(b.take(alice))
				fillWithDomains(b, capacity)
				fillWithObjects(b, capacity)
			})
		})
	}
}

func fillWithDomains(b *bench, capacity protocol.Capacity) {
	for i := 1; i < capacity.Domains; i++ {
		b.admit(party(fmt.Sprint("guest ", i)), 0)
	}
	b.refused(b.grant(bob, 0), protocol.Full)
	if capacity.Domains > 1 {
		b.admit("guest 1", protocol.RightInstall) // granting afresh needs no room
		b.ok(b.open(alice.owner()).Revoke(party("guest 1").id()))
		b.admit(bob, 0)
	}
	done, _, err := b.open(alice.owner()).Reencrypt()
	b.ok(err)
	b.equal(done, capacity.Domains+1)
}

func fillWithObjects(b *bench, capacity protocol.Capacity) {
	s := b.open(alice.owner())
	reported, _, err := s.Info()
	b.ok(err)
	b.equal(reported, capacity)
	tooLarge := make([]byte, protocol.InstallPrefix+capacity.ObjectSize+1)
	b.refused(errOf(s.Call(manager.builtIn(alice, protocol.Install, tooLarge))), protocol.TooLarge)
	var last object
	var want []session.Object
	for i := range capacity.Objects {
		last = sized(fmt.Sprint("c", i), capacity.ObjectSize)
		b.ok(install(s, alice, last))
		want = append(want, session.Object{Class: last.id, Size: capacity.ObjectSize})
	}
	b.equal(must(s.Objects()), want)
	b.refused(install(s, alice, last), protocol.Exists)
	b.refused(install(s, alice, purse), protocol.Full)

	// An update needs no free position.
	b.ok(errOf(s.Call(last.builtIn(alice, protocol.Update, last.image(true)))))
	b.equal(last.show("read", must(s.Call(last.call(alice, "read", lasting)))), fmt.Sprintf(`{"data":%q}`, last.values[0][len("data="):]))
	b.ok(s.Delete(last.id))
	b.ok(install(s, alice, purse))
}
