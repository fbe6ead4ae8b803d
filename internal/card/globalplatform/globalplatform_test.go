package globalplatform_test

import (
	"bytes"
	"crypto/rand"
	"encoding/hex"
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// An oddCard is a mock card, some of whose answers are replaced. The mock still runs each command, so its
// MACs stay in step. A key of answers is the start of a command, in hex.
type oddCard struct {
	*mockcard.Card
	answers map[string]string
	sent    [][]byte
}

func (c *oddCard) Transmit(command []byte) ([]byte, error) {
	c.sent = append(c.sent, command)
	answer, err := c.Card.Transmit(command)
	for start, other := range c.answers {
		if strings.HasPrefix(fmt.Sprintf("%X", command), start) {
			return hex.DecodeString(other)
		}
	}
	return answer, err
}

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func newOddCard(answers map[string]string) *oddCard {
	return &oddCard{Card: must(mockcard.New(mockcard.Model{Protocol: scp.SCP03}, rand.Reader)), answers: answers}
}

func open(card apdu.Transport) (*gp.Session, error) {
	manager, err := gp.Select(card)
	if err != nil {
		return nil, err
	}
	handshake, err := manager.Greet(rand.Reader, 0)
	if err != nil {
		return nil, err
	}
	return handshake.Authenticate(scp.TestKeys())
}

func TestCardsThatCannotBeOpened(t *testing.T) {
	for _, c := range []struct {
		answers map[string]string
		want    fault.Reason
		says    string
	}{
		{map[string]string{"00A4": "6A82"}, gp.ReasonNoManager, "no card manager"},
		{map[string]string{"00A4": "6283"}, gp.ReasonBlocked, "issuer"},
		{map[string]string{"8050": "6982"}, gp.ReasonBlocked, "too many"},
		{map[string]string{"8050": "6D00"}, gp.ReasonUnsupported, "6D00"},
		{map[string]string{"8050": "019000"}, gp.ReasonUnsupported, "malformed"},
		{map[string]string{"8050": strings.Repeat("01", 28) + "9000"}, gp.ReasonUnsupported, "SCP01"},
		{map[string]string{"8482": "6985"}, gp.ReasonUnsupported, "not encrypted"},
	} {
		_, err := open(newOddCard(c.answers))
		if fault.ReasonOf(err) != c.want || !strings.Contains(err.Error(), c.says) {
			t.Errorf("%v: got %v", c.answers, err)
		}
	}
}

func TestKeysThatDoNotFitAreNeverSent(t *testing.T) {
	card := newOddCard(nil)
	handshake := must(must(gp.Select(card)).Greet(rand.Reader, 0))
	before := len(card.sent)
	for _, keys := range []scp.Keys{{}, scp.Same(make(scp.Key, 16)), scp.Same(make(scp.Key, 7))} {
		if _, err := handshake.Authenticate(keys); !errors.Is(err, gp.ErrWrongKeys) || len(card.sent) != before {
			t.Fatalf("got %v after %d more commands", err, len(card.sent)-before)
		}
	}
	if _, err := handshake.Authenticate(scp.TestKeys()); err != nil {
		t.Errorf("the right keys, on the same greeting: %v", err)
	}
}

func TestAnAppletThatIsSelectedByDefaultIsPassedOver(t *testing.T) {
	manager := must(gp.Select(newOddCard(map[string]string{"00A4040000": "6F078405F0010203049000"})))
	if string(manager.AID) != gp.DefaultAID {
		t.Errorf("selected %X", manager.AID)
	}
}

func TestFindReadsEveryFormOfTheRegistry(t *testing.T) {
	for name, answers := range map[string]map[string]string{
		"tagged":   {"84F24002": "E30B4F05F0000000019F700107" + "E30B4F05F0000000029F700183" + "9000"},
		"in pages": {"84F24002": "E30B4F05F0000000019F700107" + "6310", "84F24003": "E30B4F05F0000000029F700183" + "9000"},
		"untagged": {"84F24002": "6A86", "84F24000": "05F0000000010700" + "05F0000000028300" + "9000"},
	} {
		session := must(open(newOddCard(answers)))
		if entry, err := session.Find(gp.Applets, []byte{0xF0, 0, 0, 0, 2}); err != nil || entry == nil || entry.State != 0x83 {
			t.Errorf("%s: got %v, %v", name, entry, err)
		}
		if entry, err := session.Find(gp.Applets, []byte{0xF0, 0, 0, 0, 3}); err != nil || entry != nil {
			t.Errorf("%s: an AID that is not there gave %v, %v", name, entry, err)
		}
	}
	// None of these may pass for a card without the applet.
	for _, answer := range []string{"E30B4F059000", "E3009000", "6310", "6985"} {
		if _, err := must(open(newOddCard(map[string]string{"84F2": answer}))).Find(gp.Applets, nil); err == nil {
			t.Errorf("%s was accepted", answer)
		}
	}
}

func TestLoadKeepsToTheCardsLongestCommand(t *testing.T) {
	card := newOddCard(map[string]string{"00A4": "6F108408A000000151000000A5049F6501C09000", "84E8": "009000"})
	session, last := must(open(card)), 0
	if err := session.Load([]byte("a package"), make([]byte, 1000), func(sent, _ int) { last = sent }); err != nil || last != 1004 {
		t.Fatalf("got %v after %d bytes", err, last)
	}
	if longest := slices.MaxFunc(card.sent, func(a, b []byte) int { return len(a) - len(b) }); longest[4] != 0xC0 {
		t.Errorf("the longest command has %d bytes", longest[4])
	}
	card.sent = nil
	if err := session.Load([]byte("a package"), make([]byte, 60000), nil); err == nil || len(card.sent) > 0 {
		t.Errorf("code of more than 256 blocks gave %v after %d commands", err, len(card.sent))
	}
}

func TestPutKeysChecksTheReceipt(t *testing.T) {
	for answer, want := range map[string]error{"9000": nil, "019000": nil, "01" + strings.Repeat("00", 9) + "9000": gp.ErrReceipt} {
		session := must(open(newOddCard(map[string]string{"84D8": answer})))
		if err := session.PutKeys(1, scp.Same(bytes.Repeat([]byte{1}, 16))); !errors.Is(err, want) {
			t.Errorf("%s: got %v", answer, err)
		}
	}
}

func TestKeySetsLeavesOutWhatOpensNoChannel(t *testing.T) {
	const template = "C00401208010" + "C00402208010" + "C0060130FF880020" + "C00401738810" + "C00401118810"
	sets := must(must(gp.Select(newOddCard(map[string]string{"80CA00E0": "E020" + template + "9000"}))).KeySets())
	want := []gp.KeySet{{Version: 0x20, Type: scp.TypeDES, Size: 16}, {Version: 0x30, Type: scp.TypeAES, Size: 32}, {Version: 0x11, Type: scp.TypeAES, Size: 16}}
	if !slices.Equal(sets, want) {
		t.Errorf("got %v", sets)
	}
}

// FuzzAnswers gives every question that has no cryptogram the same answer.
func FuzzAnswers(f *testing.F) {
	f.Add([]byte("\xE3\x0B\x4F\x05\xF0\x00\x00\x00\x01\x9F\x70\x01\x07"))
	f.Add([]byte("\x66\x0F\x73\x0D\x64\x0B\x06\x09" + gp.OIDChannel + "\x02\x15"))
	f.Fuzz(func(t *testing.T, data []byte) {
		answer := hex.EncodeToString(data) + "9000"
		card := newOddCard(map[string]string{"00A4": answer, "80CA": answer, "84CA": answer, "84F22002": "6A86", "84F22000": answer, "84F240": answer})
		manager := must(gp.Select(card))
		must(manager.Recognition())
		gp.CPLC(must(manager.Data(gp.TagCPLC))).Serial()
		if free := must(manager.Resources()); free.Memory < 0 || free.RAM < 0 {
			t.Errorf("got %v", free)
		}
		session := must(open(card))
		must(session.KeySets())
		_, _ = session.Find(gp.Applets, data)
		_, _ = session.Find(gp.Packages, data)
	})
}
