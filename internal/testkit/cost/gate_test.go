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

// gateTapLimit is the longest that a gate's tap may take on a J3R180, in the model.
const gateTapLimit = 450 * time.Millisecond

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
func gateTap(t testing.TB, applet *capvm.Program, flags protocol.TokenFlags) (javacard.Stats, cost.Traffic) {
	t.Helper()
	tag, err := applet.Install([16]byte{}, nil)
	check(t, err)
	ticket, err := class.Load("../../../configs/classes/ticket.yaml")
	check(t, err)
	link := &session.Link{Transport: tag, Random: rand.NewChaCha8([32]byte{}), Now: 1_800_000_000}
	issue(t, link, ticket)
	tag.Stats()

	meter := &cost.Meter{Transport: tag}
	link.Transport, link.Now = meter, link.Now+3600
	check(t, session.Select(meter))
	terms := protocol.Terms{Class: ticketID, Method: protocol.NewMethodID("admit"), Expiry: link.Now + 3600, Serial: 1, Flags: flags}
	answer, err := open(t, link, protocol.AnyEntry).Call(session.Call{Token: token(terms, classKey), Request: protocol.NewRequest("gate", nil)})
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
	stats, traffic := gateTap(t, tagtest.Applet.Program(t), 0)
	for _, count := range []struct {
		what      string
		got, want int
	}{
		{"APDUs before STOP", traffic.APDUs - 1, 4},
		{"key loads", stats.SetKey, 6}, // the cloak key, k_a, the session key, the class key, the token, the call key
		{"keys cleared", stats.ClearKey, 2},
		{"inits", stats.Init, 8}, // one for each key, and a second for each of the two that seal
		{"cipher calls", stats.CipherCalls, 17},
		{"random draws", stats.Random, 1},
		{"persistent writes", stats.Writes, 5}, // the entry, the clock; the record, the field, the object's clock
		{"commits", stats.Commits, 2},
	} {
		if count.got != count.want {
			t.Errorf("%s: %d, want %d", count.what, count.got, count.want)
		}
	}
	if traffic.Bytes > 750 {
		t.Errorf("%d bytes, want at most 750", traffic.Bytes)
	}
}

func TestGateTapModel(t *testing.T) {
	for name, flags := range map[string]protocol.TokenFlags{"lasting": 0, "one-time": protocol.Once} {
		model := cost.J3R180.Price(gateTap(t, tagtest.Applet.Program(t), flags))
		if model.Total() > gateTapLimit {
			t.Errorf("a %s token: %v, want at most %v", name, model, gateTapLimit)
		}
	}
}

// BenchmarkGateTapModel reports counts and modelled times, which do not depend on this machine.
func BenchmarkGateTapModel(b *testing.B) {
	stats, traffic := gateTap(b, tagtest.Applet.Program(b), 0)
	for unit, n := range map[string]int{
		"APDUs": traffic.APDUs, "air-bytes": traffic.Bytes, "setKeys": stats.SetKey, "clearKeys": stats.ClearKey,
		"inits": stats.Init, "cipher-calls": stats.CipherCalls, "cipher-bytes": stats.CipherBytes, "randoms": stats.Random,
		"writes": stats.Writes, "written-bytes": stats.WrittenBytes, "commits": stats.Commits,
		"bytecodes": stats.Bytecodes, "Util-calls": stats.UtilCalls(), "MAC-calls": stats.MACCalls, "RAM-bytes": stats.RAM,
	} {
		b.ReportMetric(float64(n), unit)
	}
	for _, card := range []cost.Card{cost.J3R180, cost.J3H145} {
		model := card.Price(stats, traffic)
		b.ReportMetric(model.Total().Seconds()*1000, card.Name+"-model-ms")
		b.Logf("%s: %v", card.Name, model)
	}
	b.ReportMetric(0, "ns/op") // the simulator's own speed says nothing about a card
}
