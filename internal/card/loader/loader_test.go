package loader

import (
	"bytes"
	"crypto/rand"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/tagapplet"
)

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

var (
	applet     = must(capfile.Parse(tagapplet.CAP()))
	capacity   = protocol.Capacity{Domains: 2, Objects: 1, ObjectSize: 128}
	vendorKeys = scp.Keys{scp.Key("the vendor's ENC"), scp.Key("the vendor's MAC"), scp.Key("the vendor's DEK")}

	load    = Job{Load: &capacity}
	lock    = Job{Lock: &Lock{}}
	discard = Job{Lock: &Lock{Discard: true}}
)

// A party is a loader with keys of its own, and the warnings that it got.
type party struct {
	Loader
	warnings string
}

func newParty(name string) *party {
	p := &party{Loader: Loader{Applet: applet, Random: rand.Reader}}
	p.Warn = func(message string) { p.warnings += message }
	p.Own = func(protocol scp.Protocol, size int, cardData []byte) (keys scp.Keys) {
		for i := range keys {
			sum := sha256.Sum256(fmt.Append(nil, name, protocol, size, cardData, i))
			keys[i] = sum[:size]
		}
		return keys
	}
	return p
}

// A card is a mock card that counts instructions, and gives other answers to commands that start with
// a key of answers, in hex.
type card struct {
	*mockcard.Card
	answers map[string]string
	sent    map[byte]int
}

func newCard(model mockcard.Model) *card {
	return &card{Card: must(mockcard.New(model, rand.Reader)), sent: map[byte]int{}}
}

func (c *card) Transmit(command []byte) ([]byte, error) {
	c.sent[command[1]]++
	answer, err := c.Card.Transmit(command)
	for start, other := range c.answers {
		if strings.HasPrefix(fmt.Sprintf("%X", command), start) {
			return hex.DecodeString(other)
		}
	}
	return answer, err
}

// part returns a member of the card's file, and what follows it up to the next one given.
func (c *card) part(from, to string) string {
	_, rest, _ := strings.Cut(string(c.Encode()), `"`+from+`":`)
	part, _, _ := strings.Cut(rest, `"`+to+`":`)
	return part
}

func (c *card) keys() string { return c.part("keys", "diversification_data") }
func (c *card) tag() string  { return c.part("tag", "no such member") }

func wantReason(t *testing.T, err error, reason fault.Reason, says string) {
	t.Helper()
	if err == nil || fault.ReasonOf(err) != reason || !strings.Contains(err.Error(), says) {
		t.Errorf("got %v (%s), want %s that says %q", err, fault.ReasonOf(err), reason, says)
	}
}

var models = map[string]mockcard.Model{
	"SCP02":            {Protocol: scp.SCP02},
	"SCP03":            {Protocol: scp.SCP03},
	"SCP03 S16 AES256": {Protocol: scp.SCP03, Long: true, Keys: &keyfile.File{Keys: scp.Same(make(scp.Key, 32)), Version: 0x31}},
}

func TestACardThatLeavesAtAnyAPDUIsFinishedByTheSameJob(t *testing.T) {
	handedOver := &keyfile.File{Keys: vendorKeys, Scheme: scp.KDF3}
	run := func(job Job) func(*party, apdu.Transport) (Outcome, error) {
		return func(p *party, c apdu.Transport) (Outcome, error) { return p.Run(c, job) }
	}
	for name, c := range map[string]struct {
		model     string
		loaded    bool
		do        func(*party, apdu.Transport) (Outcome, error)
		hasApplet bool
		opensWith Source // "" for nothing
	}{
		"load and lock, SCP02": {"SCP02", false, run(Job{Load: &capacity, Lock: &Lock{}}), true, FromKeyStore},
		"load and lock, SCP03": {"SCP03", false, run(Job{Load: &capacity, Lock: &Lock{}}), true, FromKeyStore},
		"lock, S16":            {"SCP03 S16 AES256", true, run(lock), true, FromKeyStore},
		"discard, SCP02":       {"SCP02", true, run(discard), true, ""},
		"discard, S16":         {"SCP03 S16 AES256", true, run(discard), true, ""},
		"hand over":            {"SCP03", true, run(Job{Lock: &Lock{KeyFile: handedOver}}), true, FromKeyFile},
		"remove":               {"SCP02", true, (*party).Remove, false, FromTestKey},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			for n, torn := 1, true; torn; n++ {
				card, maker := newCard(models[c.model]), newParty("maker")
				maker.KeyFile = models[c.model].Keys
				if c.loaded {
					must(maker.Run(card, load))
				}
				cut := tagtest.CutAfter(card, n)
				_, err := c.do(maker, cut)
				torn = cut.Torn()
				if kind := fault.KindOf(err); torn != (kind == fault.NoTag || kind == fault.Torn) {
					t.Fatalf("APDU %d: %v", n, err)
				}
				card.Reset()
				if _, err := c.do(maker, card); err != nil {
					t.Fatalf("after APDU %d: %v", n, err)
				}
				hasApplet := session.Select(card) == nil
				maker.KeyFile = handedOver
				out, _ := maker.Remove(card)
				if hasApplet != c.hasApplet || out.OpenedWith != c.opensWith || card.Failures() > 0 || maker.warnings != "" {
					t.Fatalf("after APDU %d: applet %v, opened with %q, %d failures; %s", n, hasApplet, out.OpenedWith, card.Failures(), maker.warnings)
				}
			}
		})
	}
}

func TestAVendorsKeysAreFoundUnderEachScheme(t *testing.T) {
	for _, p := range []scp.Protocol{scp.SCP02, scp.SCP03} {
		for _, scheme := range scp.Schemes() {
			card := newCard(mockcard.Model{Protocol: p, Keys: &keyfile.File{Keys: vendorKeys, Scheme: scheme}})
			maker := newParty("maker")
			_, err := maker.Run(card, load)
			wantReason(t, err, ReasonNoKey, "this domain's own, the public test key")
			if card.sent[gp.InsInitializeUpdate] != 1 || card.sent[gp.InsExternalAuthenticate] != 0 {
				t.Errorf("%v, %s: without the keys, the card got %v", p, scheme, card.sent)
			}
			maker.KeyFile = &keyfile.File{Keys: vendorKeys}
			if out, err := maker.Run(card, lock); err != nil || out.OpenedWith != FromKeyFile || card.Failures() > 0 {
				t.Errorf("%v, %s: got %+v, %v", p, scheme, out, err)
			}
		}
	}
}

func TestKeysThatAreOnlyPartlyRight(t *testing.T) {
	card, maker := newCard(mockcard.Model{Protocol: scp.SCP02, Keys: &keyfile.File{Keys: vendorKeys}}), newParty("maker")
	before := card.keys()
	maker.KeyFile = &keyfile.File{Keys: scp.Same(vendorKeys[scp.ENC])}
	_, err := maker.Run(card, lock)
	wantReason(t, err, gp.ReasonKeysPartWrong, "MAC key")
	if card.Failures() != 1 {
		t.Errorf("the card counted %d failures", card.Failures())
	}
	maker.KeyFile.Keys[scp.MAC] = vendorKeys[scp.MAC]
	_, err = maker.Run(card, lock)
	wantReason(t, err, ReasonKeysRefused, "keeps the old ones")
	if card.keys() != before {
		t.Error("the keys changed")
	}
}

func TestLoadingNeverErasesATag(t *testing.T) {
	card, maker := newCard(models["SCP03"]), newParty("maker")
	must(maker.Run(card, load))
	before, usual := card.tag(), protocol.DefaultCapacity()
	maker.Applet = must(capfile.Parse(tagtest.V1CAP())) // any other version than the card's
	clear(card.sent)
	if out, err := maker.Run(card, Job{Load: &usual}); err != nil || out.Loaded || card.sent[gp.InsInitializeUpdate] > 0 {
		t.Errorf("got %+v, %v after %v", out, err, card.sent)
	}
	if out, err := maker.Run(card, Job{Load: &usual, Lock: &Lock{}}); err != nil || out.Loaded || !out.Locked {
		t.Errorf("with a lock: got %+v, %v", out, err)
	}
	card.answers = map[string]string{"00A4040009": "6999"} // as when it is blocked, or hidden from this reader
	_, err := maker.Run(card, Job{Load: &usual})
	wantReason(t, err, ReasonUnselectable, "perhaps with a tag")
	if card.tag() != before || card.sent[gp.InsDelete] > 0 {
		t.Error("the tag changed, or a DELETE was sent")
	}
}

func TestATagInTheFieldIsLeftAsItIs(t *testing.T) {
	if out, err := newParty("maker").Run(tagtest.AppletV1.New(t), load); err != nil || out != (Outcome{Version: 1}) {
		t.Errorf("got %+v, %v", out, err)
	}
	if out, err := newParty("maker").Run(tagtest.Applet.New(t), load); err != nil || out != (Outcome{Version: 2}) {
		t.Errorf("got %+v, %v", out, err)
	}
}

func TestWhatACardLacksIsNamed(t *testing.T) {
	const install, resources = "84E60C", "80CAFF21"
	for name, c := range map[string]struct {
		model   mockcard.Model
		answers map[string]string
		reason  fault.Reason
		says    string
	}{
		"room for the code":  {mockcard.Model{Memory: 5000}, nil, ReasonNoMemory, "5.0 KB free"},
		"room for the data":  {mockcard.Model{Memory: len(applet.LoadFile()) + 100}, nil, ReasonNoMemory, "KB free"},
		"memory, masked":     {mockcard.Model{Memory: len(applet.LoadFile()) + 100}, map[string]string{install: "6F00"}, ReasonNoMemory, "KB free"},
		"memory, not told":   {mockcard.Model{Memory: 5000}, map[string]string{resources: "6A88"}, ReasonNoMemory, "commit buffer"},
		"RAM, masked":        {mockcard.Model{LacksAlgorithm: true}, map[string]string{install: "6985", resources: "FF2104830202009000"}, ReasonNoMemory, "512 bytes of RAM"},
		"an algorithm":       {mockcard.Model{LacksAlgorithm: true}, nil, ReasonNoAlgorithm, "AES"},
		"algorithm, masked":  {mockcard.Model{LacksAlgorithm: true}, map[string]string{install: "6A80"}, ReasonUnfit, "algorithm"},
		"a recent Java Card": {mockcard.Model{}, map[string]string{"84E80000": "6438"}, ReasonUnfit, "3.0.4"},
	} {
		t.Run(name, func(t *testing.T) {
			c.model.Protocol = scp.SCP03
			card := newCard(c.model)
			card.answers = c.answers
			before := card.keys()
			_, err := newParty("maker").Run(card, Job{Load: &capacity, Lock: &Lock{}})
			wantReason(t, err, c.reason, c.says)
			if card.keys() != before || bytes.Contains(card.Encode(), []byte(`"package"`)) {
				t.Error("the card is not as it was")
			}
		})
	}
}

func TestEachCardGetsItsOwnKeys(t *testing.T) {
	for _, model := range []mockcard.Model{{}, {NoSerial: true}, {NoKeyData: true}, {NoKeyData: true, NoSerial: true}} {
		model.Protocol = scp.SCP03
		maker, first, second := newParty("maker"), newCard(model), newCard(model)
		must(maker.Run(first, lock))
		must(maker.Run(second, lock))
		alike := model.NoKeyData && model.NoSerial
		if (first.keys() == second.keys()) != alike || strings.Contains(maker.warnings, "same keys") != alike {
			t.Errorf("%+v: equal keys is %v, with the warnings %q", model, first.keys() == second.keys(), maker.warnings)
		}
		_, err := newParty("stranger").Remove(first)
		wantReason(t, err, ReasonNoKey, "SCP03, key version 0x01")
	}
}

func TestACardLockedWhereItHidItsSerialNumberOpensAnywhere(t *testing.T) {
	maker, card := newParty("maker"), newCard(mockcard.Model{Protocol: scp.SCP03, NoKeyData: true})
	card.answers = map[string]string{"80CA9F7F": "6985"}
	must(maker.Run(card, lock))
	card.answers = nil
	if out, err := maker.Run(card, lock); err != nil || out.Locked {
		t.Errorf("got %+v, %v", out, err)
	}
}

func TestDiscard(t *testing.T) {
	maker, card := newParty("maker"), newCard(models["SCP03"])
	_, err := maker.Run(card, discard)
	wantReason(t, err, ReasonNothingToKeep, "no applet")

	must(maker.Run(card, load))
	card.answers = map[string]string{"84CA00E0": "E006C00401208010" + "9000"}
	_, err = maker.Run(card, discard)
	wantReason(t, err, ReasonOtherKeys, "0x20")
	if out := must(maker.Run(card, lock)); !out.Locked || !strings.Contains(maker.warnings, "0x20") {
		t.Errorf("a lock gave %+v and the warnings %q", out, maker.warnings)
	}

	card.answers = nil
	_, err = newParty("stranger").Run(card, discard)
	wantReason(t, err, ReasonNoKey, "no key fits")
	if first, second := must(maker.Run(card, discard)), must(maker.Run(card, discard)); !first.Locked || second.Locked {
		t.Errorf("got %+v and then %+v", first, second)
	}
	_, err = maker.Run(card, lock)
	wantReason(t, err, ReasonDiscarded, "discarded")
}

func TestOnlyDiscardedKeysGetTheMark(t *testing.T) {
	for now := 1; now <= 0xFF; now++ {
		for _, l := range []Lock{{}, {Discard: true}, {KeyFile: &keyfile.File{Version: 0x6D}}} {
			if got := l.version(byte(now)); marksDiscard(got) != l.Discard || got == 0 || got == gp.FactoryKeyVersion {
				t.Errorf("%+v turns version %02X into %02X", l, now, got)
			}
		}
	}
}

func TestALockIsProvedByANewSession(t *testing.T) {
	card := newCard(models["SCP03"])
	card.answers = map[string]string{"805001": strings.Repeat("00", 10) + "010300" + strings.Repeat("00", 16) + "9000"}
	out, err := newParty("maker").Run(card, lock)
	if !errors.Is(err, gp.ErrWrongKeys) || out.Locked || card.sent[gp.InsExternalAuthenticate] != 1 {
		t.Errorf("got %+v, %v after %v", out, err, card.sent)
	}
}

func TestChoose(t *testing.T) {
	foreign := newCard(models["SCP03"])
	foreign.answers = map[string]string{"": "6A82"}
	got := []error{Choose(newCard(models["SCP02"])), Choose(tagtest.Mock.New(t)), Choose(foreign)}
	if !slices.Equal(got, []error{nil, nil, apdu.NotFound}) {
		t.Errorf("got %v", got)
	}
}
