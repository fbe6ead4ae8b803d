package mockcard

import (
	"bytes"
	"crypto/rand"
	"errors"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A host sends what a test tells it to, right or wrong.
type host struct {
	testing.TB
	card    *Card
	channel *scp.Channel
}

func eachProtocol(t *testing.T, test func(h *host)) {
	for _, p := range []scp.Protocol{scp.SCP02, scp.SCP03} {
		t.Run(p.String(), func(t *testing.T) {
			card, err := New(Model{Protocol: p}, rand.Reader)
			check(t, err)
			test(&host{TB: t, card: card})
		})
	}
}

func (h *host) want(want apdu.Status, command apdu.Command) []byte {
	h.Helper()
	answer, err := h.card.Transmit(command.Bytes())
	if err != nil || !bytes.HasSuffix(answer, want.Answer(nil)) {
		h.Fatalf("instruction %02X: got %x, %v, want %04X", command.INS, answer, err, uint16(want))
	}
	return answer[:len(answer)-2]
}

func plain(ins, p1, p2 byte, data []byte) apdu.Command {
	return apdu.Command{CLA: gp.CLA, INS: ins, P1: p1, P2: p2, Data: data}
}

func (h *host) send(want apdu.Status, ins, p1, p2 byte, data []byte) {
	h.Helper()
	h.want(want, h.channel.Wrap(plain(ins, p1, p2, data)))
}

var hostChallenge = []byte("12345678")

func (h *host) greet(keys scp.Keys) {
	h.Helper()
	greeting, err := scp.ParseGreeting(h.want(apdu.OK, plain(gp.InsInitializeUpdate, 0, 0, hostChallenge)), scp.Short)
	check(h, err)
	h.channel = scp.NewChannel(greeting.Protocol, keys, hostChallenge, greeting.Challenge)
}

func (h *host) open(want apdu.Status, keys scp.Keys) {
	h.Helper()
	h.greet(keys)
	h.send(want, gp.InsExternalAuthenticate, gp.LevelMAC, 0, h.channel.HostCryptogram)
}

var (
	otherKeys  = scp.Same(scp.Key("another card key"))
	packageAID = []byte(protocol.AID[:len(protocol.AID)-1])
	forLoad    = tlv.Counted(packageAID, nil, nil, nil, nil)
	anyAID     = tlv.Encode(gp.TagAID)
)

func (h *host) code() []byte {
	applet, err := shipped()
	check(h, err)
	return applet.LoadFile()
}

// load sends code, and wants a status for its last block.
func (h *host) load(want apdu.Status, code []byte) {
	h.Helper()
	h.send(apdu.OK, gp.InsInstall, gp.ForLoad, 0, forLoad)
	blocks := slices.Collect(slices.Chunk(tlv.Encode(gp.TagLoadFile, code), 240))
	last := len(blocks) - 1
	for i, block := range blocks[:last] {
		h.send(apdu.OK, gp.InsLoad, 0, byte(i), block)
	}
	h.send(want, gp.InsLoad, gp.LastBlock, byte(last), blocks[last])
}

func (h *host) install(want apdu.Status, parameters ...byte) {
	h.Helper()
	aid := []byte(protocol.AID)
	h.send(want, gp.InsInstall, gp.ForInstallAndUse, 0, tlv.Counted(packageAID, aid, aid, []byte{0}, tlv.Encode(gp.TagParameters, parameters), nil))
}

func TestFailuresAreCountedAndBlockTheCard(t *testing.T) {
	eachProtocol(t, func(h *host) {
		h.greet(scp.TestKeys())
		h.send(gp.WrongHost, gp.InsExternalAuthenticate, gp.LevelMAC, 0, h.channel.CardCryptogram)
		h.send(gp.NotNow, gp.InsExternalAuthenticate, gp.LevelMAC, 0, h.channel.HostCryptogram)
		for range MaxFailures - 2 {
			h.open(gp.NotAuthorised, otherKeys)
		}
		h.open(apdu.OK, scp.TestKeys())
		for range MaxFailures {
			h.open(gp.NotAuthorised, otherKeys)
		}
		again, err := Decode(h.card.Encode(), rand.Reader)
		check(h, err)
		h.card = again.(*Card)
		h.want(gp.NotAuthorised, plain(gp.InsInitializeUpdate, 0, 0, hostChallenge))
	})
}

func TestASessionEndsAtTheFirstFault(t *testing.T) {
	list := plain(gp.InsGetStatus, byte(gp.Itself), gp.StatusTagged, anyAID)
	eachProtocol(t, func(h *host) {
		h.greet(scp.TestKeys())
		h.want(gp.NotAuthorised, h.channel.Wrap(list))
		for _, commit := range []func(){
			func() { h.want(gp.NotAuthorised, list) },
			func() { h.channel.Wrap(list) }, // which the card never gets
			func() {
				wrapped := h.channel.Wrap(list)
				h.want(apdu.OK, wrapped)
				h.want(gp.NotAuthorised, wrapped)
			},
			func() { h.want(apdu.OK, apdu.Command{INS: gp.InsSelect, P1: 4}) },
			h.card.Reset,
		} {
			h.open(apdu.OK, scp.TestKeys())
			h.want(apdu.OK, h.channel.Wrap(list))
			commit()
			h.want(gp.NotAuthorised, h.channel.Wrap(list))
		}
	})
}

func TestOnlyTheWholeAppletInOrderIsLoaded(t *testing.T) {
	eachProtocol(t, func(h *host) {
		h.open(apdu.OK, scp.TestKeys())
		h.send(gp.NotNow, gp.InsLoad, 0, 0, []byte{1})
		h.send(apdu.OK, gp.InsInstall, gp.ForLoad, 0, forLoad)
		h.send(apdu.WrongP1P2, gp.InsLoad, 0, 1, []byte{1})
		h.send(gp.NotNow, gp.InsLoad, 0, 0, []byte{1})

		changed := h.code()
		changed[len(changed)/2] ^= 1
		h.load(gp.WrongData, changed)
		h.load(gp.WrongData, h.code()[:1000])
		h.install(gp.NoSuchData)

		h.load(apdu.OK, h.code())
		h.send(gp.NotNow, gp.InsInstall, gp.ForLoad, 0, forLoad)
		h.install(gp.WrongData, 0, 1, 1, 0)
		h.install(gp.OutOfMemory, 32, 32, 0x20, 0)
		h.install(apdu.OK)
		h.install(gp.NotNow)
		h.send(gp.NotNow, gp.InsDelete, 0, 0, tlv.Encode(gp.TagAID, packageAID))
		check(h, session.Select(h.card))
	})
}

func TestPutKey(t *testing.T) {
	eachProtocol(t, func(h *host) {
		h.open(apdu.OK, scp.TestKeys())
		data := append([]byte{1}, h.channel.SealKeys(otherKeys)...)
		wrongCheck := bytes.Clone(data)
		wrongCheck[len(data)-1] ^= 1
		h.send(gp.WrongKeyDigest, gp.InsPutKey, 0, gp.WholeKeySet, wrongCheck)
		h.send(gp.NoSuchData, gp.InsPutKey, 1, gp.WholeKeySet, data)
		h.send(apdu.OK, gp.InsPutKey, 0, gp.WholeKeySet, data)
		h.open(gp.NotAuthorised, scp.TestKeys())
		h.open(apdu.OK, otherKeys)
	})
}

func cardFixture(t testing.TB) []byte {
	file, err := os.ReadFile("testdata/v1.card")
	check(t, err)
	return file
}

func TestVersion1StillOpens(t *testing.T) {
	chip, err := Decode(cardFixture(t), rand.Reader)
	check(t, err)
	h := &host{TB: t, card: chip.(*Card)}
	h.open(apdu.OK, otherKeys)
	check(t, session.Select(chip))
	_, err = (&session.Link{Transport: chip, Random: rand.Reader}).OpenDefault()
	check(t, err)
}

func TestADamagedOrNewerCardIsRefused(t *testing.T) {
	changed := func(from, to string) error {
		_, err := Decode([]byte(strings.Replace(string(cardFixture(t)), from, to, 1)), rand.Reader)
		return err
	}
	for from, to := range map[string]string{
		`"scp":2`: `"scp":1`, `"keys":["`: `"keys":["00`, `"serial":"`: `"serial":"00`, `"memory":`: `"memory":-`,
		`"package"`: `"parcel"`, `"decoy":"`: `"decoy":"00`, `"version":1`: `"version":0`,
	} {
		if err := changed(from, to); !errors.Is(err, mocktag.ErrNotATag) {
			t.Errorf("with %s: %v", to, err)
		}
	}
	if err := changed(`"version":1`, `"version":2`); fault.ReasonOf(err) != fault.ReasonNewerFormat {
		t.Errorf("a newer version: %v", err)
	}
}

func FuzzDecode(f *testing.F) {
	f.Add(cardFixture(f))
	f.Fuzz(func(t *testing.T, file []byte) {
		chip, err := Decode(file, rand.Reader)
		if err != nil {
			return
		}
		_, err = chip.Transmit(plain(gp.InsInitializeUpdate, 0, 0, hostChallenge).Bytes())
		check(t, err)
		_, err = Decode(chip.Encode(), rand.Reader)
		check(t, err)
	})
}

// FuzzCommands checks that a command without a key changes nothing, and that none with a key damages the card.
func FuzzCommands(f *testing.F) {
	f.Add(byte(gp.InsInstall), byte(gp.ForLoad), byte(0), forLoad)
	f.Add(byte(gp.InsDelete), byte(0), byte(gp.WithRelated), tlv.Encode(gp.TagAID, packageAID))
	f.Add(byte(gp.InsPutKey), byte(1), byte(gp.WholeKeySet), []byte{1, scp.TypeDES, 16})
	file := cardFixture(f)
	f.Fuzz(func(t *testing.T, ins, p1, p2 byte, data []byte) {
		chip, err := Decode(file, rand.Reader)
		check(t, err)
		before, command := chip.Encode(), plain(ins, p1, p2, data[:min(len(data), 240)])
		if _, err := chip.Transmit(command.Bytes()); err != nil || !bytes.Equal(chip.Encode(), before) {
			t.Fatalf("without a key: the card changed, or failed with %v", err)
		}
		h := &host{TB: t, card: chip.(*Card)}
		h.open(apdu.OK, otherKeys)
		_, err = chip.Transmit(h.channel.Wrap(command).Bytes())
		check(t, err)
		_, err = Decode(chip.Encode(), rand.Reader)
		check(t, err)
	})
}
