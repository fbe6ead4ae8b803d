package pcsc

import (
	"bytes"
	"encoding/hex"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

func unhex(t *testing.T, s string) []byte {
	t.Helper()
	b, err := hex.DecodeString(s)
	if err != nil {
		t.Fatal(err)
	}
	return b
}

// hold puts a card on reader A and connects to it without SELECT.
func (f *fake) hold(t *testing.T, c *fakeCard) *Card {
	t.Helper()
	f.put("A", c)
	card, err := f.system().connect(t.Context(), Options{})
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { _ = card.Close() })
	return card
}

func TestSession(t *testing.T) {
	bubble(t, "one transaction, then a reset", oneReader, func(t *testing.T, f *fake) {
		tag := f.put("A", ourTag())
		card := f.wantTag(t, Options{}, "A")
		if !bytes.Equal(card.ATR(), fakeATR) {
			t.Errorf("ATR %X, want %X", card.ATR(), fakeATR)
		}
		for _, err := range []error{sendSelect(card), card.Close(), card.Close()} {
			if err != nil {
				t.Error(err)
			}
		}
		if sendSelect(card) == nil || card.PowerCycle() == nil {
			t.Error("a closed card still works")
		}
		f.wantLog(t, tag, selected+" 00A4040001F000 reset")
	})
	bubble(t, "power cycle", oneReader, func(t *testing.T, f *fake) {
		tag := ourTag()
		card := f.hold(t, tag)
		if err := card.PowerCycle(); err != nil {
			t.Fatal(err)
		}
		f.wantLog(t, tag, "connect begin reconnect-unpower begin")
		f.put("A", nil)
		wantError(t, card.PowerCycle(), apdu.ErrRemoved)
		if err := card.Close(); err != nil {
			t.Errorf("closing after the card left: %v", err)
		}
	})
	bubble(t, "a reset after a glitch", oneReader, func(t *testing.T, f *fake) {
		tag := answering()
		card := f.hold(t, tag)
		wantError(t, sendSelect(card), apdu.ErrRemoved)
		if err := card.Close(); err != nil {
			t.Error(err)
		}
		f.wantLog(t, tag, selected+" reset")
	})
	bubble(t, "no reset of a card that is about to be missed", oneReader, func(t *testing.T, f *fake) {
		tag := answering()
		card := f.hold(t, tag)
		wantError(t, sendSelect(card), apdu.ErrRemoved)
		time.AfterFunc(400*time.Millisecond, func() { f.put("A", nil) })
		if err := card.Close(); err != nil {
			t.Error(err)
		}
		f.wantLog(t, tag, selected)
	})
	bubble(t, "too short a command", oneReader, func(t *testing.T, f *fake) {
		tag := ourTag()
		if _, err := f.hold(t, tag).Transmit([]byte{1}); fault.KindOf(err) != fault.Input {
			t.Errorf("got %v, want an input error", err)
		}
		f.wantLog(t, tag, "connect begin")
	})
}

func TestTransmitFollowsTheCard(t *testing.T) {
	for name, c := range map[string]struct {
		t0                           bool
		command, answers, sent, want string
	}{
		"plain":             {false, "8010000001AA00", "BB9000", "8010000001AA00", "BB9000"},
		"refusal":           {false, "8010000000", "6982", "8010000000", "6982"},
		"61xx":              {false, "8010000000", "AA6102 BBCC6101 DD9000", "8010000000 00C0000002 00C0000001", "AABBCCDD9000"},
		"61xx on channel 1": {false, "8110000000", "6101 AA9000", "8110000000 01C0000001", "AA9000"},
		"61xx on channel 5": {false, "C110000000", "6101 AA9000", "C110000000 41C0000001", "AA9000"},
		"6Cxx":              {false, "8010000000", "6C01 AA9000", "8010000000 8010000001", "AA9000"},
		"6Cxx with data":    {false, "8010000001AA00", "6C01 BB9000", "8010000001AA00 8010000001AA01", "BB9000"},
		"6Cxx without Le":   {false, "80100000", "6C01 AA9000", "80100000 8010000001", "AA9000"},
		"T=0":               {true, "8010000001AA00", "6100 6C01 BB9000", "8010000001AA 00C0000000 00C0000001", "BB9000"},
	} {
		bubble(t, name, oneReader, func(t *testing.T, f *fake) {
			answers := strings.Fields(c.answers)
			tag := &fakeCard{t0: c.t0, answer: func([]byte) (answer []byte, _ error) {
				answer, answers = unhex(t, answers[0]), answers[1:]
				return answer, nil
			}}
			command := unhex(t, c.command)
			got, err := f.hold(t, tag).Transmit(command)
			if err != nil || fmt.Sprintf("%X", got) != c.want {
				t.Errorf("got %X, %v; want %s", got, err, c.want)
			}
			if fmt.Sprintf("%X", command) != c.command {
				t.Errorf("the caller's command became %X", command)
			}
			f.wantLog(t, tag, "connect begin "+c.sent)
		})
	}
}

func TestTransmitIsBounded(t *testing.T) {
	for _, sw1 := range []byte{0x61, 0x6C} {
		bubble(t, fmt.Sprintf("%Xxx for ever", sw1), oneReader, func(t *testing.T, f *fake) {
			tag := answering(sw1, 1)
			err := sendSelect(f.hold(t, tag))
			if sent := len(tag.log) - 2; fault.HintOf(err) == "" || sent != maxExchanges {
				t.Errorf("got %v after %d APDUs", err, sent)
			}
		})
	}
}

func TestEveryFailedExchangeIsARemoval(t *testing.T) {
	for name, c := range map[string]struct {
		answer []byte
		err    error
	}{
		"empty answer":     {},
		"half a status":    {answer: []byte{0x90}},
		"removed":          {err: codeRemovedCard},
		"reset by Windows": {err: codeResetCard},
		"not transacted":   {err: code(0x80100016)},
		"reader unplugged": {err: codeReaderUnavailable},
		"service stopped":  {err: codeNoService},
	} {
		bubble(t, name, oneReader, func(t *testing.T, f *fake) {
			tag := &fakeCard{answer: func([]byte) ([]byte, error) { return c.answer, c.err }}
			_, err := f.hold(t, tag).Transmit(selectCommand.Bytes())
			wantError(t, err, apdu.ErrRemoved)
			f.wantLog(t, tag, selected) // and no second try, which might run the command twice
		})
	}
}
