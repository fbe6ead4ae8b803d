package doctor

import (
	"context"
	"encoding/hex"
	"errors"
	"fmt"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// Every APDU that doctor may send, written out by hand. None changes a card or tries a key.
const (
	selectApplet = "00A4040009F07266696463746C0100"
	greetV2      = "8012000010" + nobody + "00"
	greetV1      = "8010000010" + nobody + "00"
	nobody       = "00000000000000000000000000000000"
	readUID      = "FFCA000000"
	selectEmpty  = "00A4040000"
	selectGP     = "00A4040008A00000015100000000"
	selectVisa   = "00A4040008A00000000300000000"
	readCPLC     = "80CA9F7F00"
	readCPLCISO  = "00CA9F7F00"
	readCIN      = "80CA004500"
	readCINISO   = "00CA004500"
	readKDD      = "80CA00CF00"
	readKDDISO   = "00CA00CF00"

	powerCycle = "power"
)

const (
	fixedUID = "04A1B2C3D4E5F6"
	serial   = "5E51A1AA"
)

func cplc(serial string) string {
	return "4790D3214700000000002345" + serial + strings.Repeat("11", 26)
}

type answers map[string]string

// A fakeCard answers from a table, and with 6A82 otherwise. In an answer, "??" is the number of
// power cycles so far; an empty answer means that the card left.
type fakeCard struct {
	answers answers
	atr     []byte

	mu     sync.Mutex
	cycles int
	log    []string
	closed bool
}

func newCard(a answers) *fakeCard {
	return &fakeCard{answers: a, atr: []byte{0x3B, 0x80, 0x80, 0x01, 0x01}}
}

func goodTag() *fakeCard {
	return newCard(answers{selectApplet: "019000", greetV2: greeting(protocol.ExpressHelloAnswerSize), readUID: "080000??9000"})
}

func greeting(size int) string { return strings.Repeat("5A", size) + "9000" }

func (c *fakeCard) Transmit(command []byte) ([]byte, error) {
	c.mu.Lock()
	defer c.mu.Unlock()
	key := fmt.Sprintf("%X", command)
	c.log = append(c.log, key)
	answer, known := c.answers[key]
	if !known {
		answer = "6A82"
	} else if answer == "" {
		return nil, apdu.ErrRemoved
	}
	return hex.DecodeString(strings.ReplaceAll(answer, "??", fmt.Sprintf("%02X", c.cycles)))
}

// Reset logs a loss of power once, however many controls a reader sends for it.
func (c *fakeCard) Reset() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.cycles++
	if n := len(c.log); n > 0 && c.log[n-1] != powerCycle {
		c.log = append(c.log, powerCycle)
	}
}

func (c *fakeCard) PowerCycle() error { c.Reset(); return nil }

func (c *fakeCard) Close() error { c.closed = true; return nil }

func (c *fakeCard) wantLog(t *testing.T, want ...string) {
	t.Helper()
	c.mu.Lock()
	defer c.mu.Unlock()
	if !slices.Equal(c.log, want) {
		t.Errorf("the card got\n%q, want\n%q", c.log, want)
	}
}

// fakeMachine is a healthy Linux machine with readers "R0", "R1"... that hold the cards, or none for nil.
func fakeMachine(cards ...*fakeCard) machine {
	var readers []pcsc.Reader
	byName := map[string]*fakeCard{}
	for i, c := range cards {
		readers = append(readers, pcsc.Reader{Name: fmt.Sprint("R", i), Present: c != nil})
		if c != nil {
			readers[i].ATR, byName[readers[i].Name] = c.atr, c
		}
	}
	return machine{
		goos:    "linux",
		readers: func(string) ([]pcsc.Reader, error) { return readers, nil },
		connect: func(_ context.Context, o pcsc.Options) (card, error) {
			err := o.Select(byName[o.Name])
			if errors.As(err, new(apdu.Status)) {
				err = pcsc.ErrForeign
			}
			return byName[o.Name], err
		},
		pn533:    func() bool { return false },
		now:      time.Now,
		drifting: func() bool { return false },
	}
}

// withStore returns options that name a new key store, made by create.
func withStore(t *testing.T, create func(string) (*keystore.Contents, error)) Options {
	t.Helper()
	path := filepath.Join(t.TempDir(), "store")
	lock, err := keystore.PassphraseWithWorkFactor("test", 1)
	check(t, err)
	contents, err := create("acme")
	check(t, err)
	_, err = keystore.Create(path, lock, contents)
	check(t, err)
	return Options{KeyStore: path, Unlock: func() (*keystore.Store, error) { return keystore.Open(path, lock) }}
}

func healthy(t *testing.T) Options { return withStore(t, keystore.NewDomain) }

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// want compares the findings other than OK with "check=status ...". It also holds every report to
// the rules: all checks are there, trouble has a cure, and no card can be recognised from it.
func want(t *testing.T, r Report, expected string) {
	t.Helper()
	var got []string
	seen := map[string]bool{}
	for _, f := range r {
		seen[f.Check] = true
		if f.Status != OK {
			got = append(got, f.Check+"="+string(f.Status))
		}
		if trouble := f.Status == Failed || f.Status == Warning; trouble != (f.Cure != "") || f.Detail == "" {
			t.Errorf("a detail or a cure is missing, or out of place: %+v", f)
		}
		if strings.Contains(f.Detail, fixedUID) || strings.Contains(f.Detail, serial) {
			t.Errorf("the report identifies the card: %+v", f)
		}
	}
	if strings.Join(got, " ") != expected || len(seen) != 11 {
		t.Errorf("got  %s\nwant %s\nin %+v", strings.Join(got, " "), expected, r)
	}
	if failed := strings.Contains(expected, "=failed"); failed != (r.Err() != nil) {
		t.Errorf("the report's error is %v", r.Err())
	}
}

func wantFailure(t *testing.T, r Report, kind fault.Kind, cure string) {
	t.Helper()
	if err := r.Err(); err == nil || fault.KindOf(err) != kind || !strings.Contains(fault.HintOf(err), cure) {
		t.Errorf("got %v of kind %d with hint %q, want kind %d and %q", err, fault.KindOf(err), fault.HintOf(err), kind, cure)
	}
}

func wantDetail(t *testing.T, r Report, check, part string) {
	t.Helper()
	if !slices.ContainsFunc(r, func(f Finding) bool { return f.Check == check && strings.Contains(f.Detail, part) }) {
		t.Errorf("no %s finding says %q in %+v", check, part, r)
	}
}
