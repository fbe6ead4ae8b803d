package cost_test

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/cost"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// A tap is one way for a gate to admit a ticket.
type tap struct {
	name     string
	version1 bool // the reader keeps to version 1's messages
	flags    protocol.TokenFlags
	settle   time.Duration
	limit    time.Duration // the longest that it may take on a J3R180, in the model
}

var (
	expressTap  = tap{name: "express", limit: 250 * time.Millisecond}
	version1Tap = tap{name: "version-1", version1: true, limit: 330 * time.Millisecond}
	taps        = []tap{
		expressTap,
		{name: "one-time-token", flags: protocol.Once, limit: expressTap.limit},
		{name: "settling", settle: time.Minute, limit: expressTap.limit},
		version1Tap,
	}
)

var (
	venue    = protocol.DomainID{1}
	ticketID = protocol.NewClassID(venue, "ticket")
	classKey = protocol.Key{2}
	keys     = session.NewKeys(1, protocol.Secret{3})
	// The fields are full, which makes the longest answer.
	event, seat = strings.Repeat("e", 32), strings.Repeat("s", 8)
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t testing.TB, link *session.Link, entry byte) *session.Session {
	t.Helper()
	s, err := link.Open(session.Keyring{Domain: venue, Entry: entry, Live: []*session.Keys{keys}, Current: keys})
	check(t, err)
	return s
}

func token(terms protocol.Terms, key protocol.Key) session.Token {
	return session.Token{Terms: terms, Key: terms.Token(key, venue, protocol.ObjectID{})}
}

// issue takes a blank tag and installs a ticket.
func issue(t testing.TB, link *session.Link, ticket *class.Class) {
	t.Helper()
	check(t, session.Select(link.Transport))
	s, err := link.OpenDefault()
	check(t, err)
	entry, err := keys.NewEntry(link.Random, []byte("ticket"))
	check(t, err)
	check(t, s.Own(venue, entry, entry))

	image, err := ticket.Image([]class.Assignment{{Name: "event", Value: event}, {Name: "seat", Value: seat}}, link.Now.Go(), false)
	check(t, err)
	_, err = open(t, link, protocol.OwnerEntry).Call(session.Call{
		Token:     token(protocol.OwnerTerms(protocol.Manager, protocol.MethodInstall), protocol.Key{}),
		Arguments: append(append(ticketID[:], protocol.ObjectKeys{Class: classKey}.Bytes()...), image...),
	})
	check(t, err)
	check(t, link.Transport.Close())
}

// gateTap counts a gate's whole tap on a new ticket: SELECT, HELLO, AUTH, the CALL of admit with a
// request id and a token that expires, and STOP. Time has passed, so both of the tag's clocks move.
func gateTap(t testing.TB, applet *capvm.Program, how tap) (javacard.Stats, cost.Traffic) {
	t.Helper()
	tag, err := applet.Install([16]byte{}, nil)
	check(t, err)
	ticket, err := class.Load("../../../configs/classes/ticket.yaml")
	check(t, err)
	link := &session.Link{Transport: tag, Random: rand.NewChaCha8([32]byte{}), Now: 1_800_000_000}
	issue(t, link, ticket)
	tag.Stats()

	meter := &cost.Meter{Transport: tag}
	link = &session.Link{Transport: meter, Random: link.Random, Now: link.Now + 3600, OnlyVersion1: how.version1}
	check(t, session.Select(meter))
	terms := protocol.Terms{Class: ticketID, Method: protocol.NewMethodID("admit"), Expiry: link.Now + 3600, Serial: 1, Flags: how.flags}
	call := session.Call{Token: token(terms, classKey), Request: protocol.NewRequest("gate", nil), SettleWithin: how.settle}
	answer, err := open(t, link, protocol.AnyEntry).Call(call)
	check(t, err)
	link.Stop()

	result, err := ticket.Result("admit", answer.Data)
	check(t, err)
	if got, want := fmt.Sprint(result), fmt.Sprint([]string{event, seat}); got != want {
		t.Fatalf("admit returned %s, want %s", got, want)
	}
	return tag.Stats(), meter.Traffic
}

func TestGateTapCounts(t *testing.T) {
	type counts struct{ apdus, airBytes, keys, inits, cipherCalls, randomDraws, writes, commits int }
	// Six keys are loaded, and one or two overwritten at the end. The writes are the entry and the tag's
	// clock, and then the request's record, the field and the object's clock.
	for how, want := range map[tap]counts{
		expressTap:  {apdus: 5, airBytes: 547, keys: 7, inits: 7, cipherCalls: 13, randomDraws: 1, writes: 5, commits: 2},
		version1Tap: {apdus: 5, airBytes: 622, keys: 8, inits: 8, cipherCalls: 19, randomDraws: 1, writes: 5, commits: 2},
	} {
		stats, traffic := gateTap(t, tagtest.Applet.Program(t), how)
		got := counts{traffic.APDUs, traffic.Bytes, stats.SetKey, stats.Init, stats.CipherCalls, stats.Random, stats.Writes, stats.Commits}
		if got != want {
			t.Errorf("%s: %+v, want %+v", how.name, got, want)
		}
	}
}

func TestGateTapModel(t *testing.T) {
	for _, how := range taps {
		model := cost.J3R180.Price(gateTap(t, tagtest.Applet.Program(t), how))
		t.Logf("%s: %v", how.name, model)
		if model.Total() > how.limit {
			t.Errorf("%s takes more than %v", how.name, how.limit)
		}
	}
}

// BenchmarkGateTapModel reports counts and modelled times, which do not depend on this machine.
func BenchmarkGateTapModel(b *testing.B) {
	for _, how := range taps {
		b.Run(how.name, func(b *testing.B) { reportModel(b, tagtest.Applet.Program(b), how) })
	}
	b.Run("version-1-applet", func(b *testing.B) { reportModel(b, tagtest.AppletV1.Program(b), expressTap) })
}

func reportModel(b *testing.B, applet *capvm.Program, how tap) {
	stats, traffic := gateTap(b, applet, how)
	for unit, n := range map[string]int{
		"APDUs": traffic.APDUs, "air-bytes": traffic.Bytes, "setKeys": stats.SetKey, "inits": stats.Init,
		"cipher-calls": stats.CipherCalls, "writes": stats.Writes, "commits": stats.Commits,
		"bytecodes": stats.Bytecodes, "Util-calls": stats.UtilCalls(),
	} {
		b.ReportMetric(float64(n), unit)
	}
	for _, card := range []cost.Card{cost.J3R180, cost.J3H145} {
		model := card.Price(stats, traffic)
		b.ReportMetric(model.Total().Seconds()*1000, card.Name+"-model-ms")
		b.Logf("%s: %v", card.Name, model)
	}
	b.ReportMetric(0, "ns/op") // the interpreter's own speed says nothing about a card
}
