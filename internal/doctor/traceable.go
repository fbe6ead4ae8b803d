package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// getUID asks the reader for the card's anti-collision UID: PC/SC part 3, GET DATA.
var getUID = apdu.Command{CLA: 0xFF, INS: 0xCA}

// contactless reports whether a reader made this ATR up for a card in its field, as PC/SC part 3
// prescribes. A contact reader would pass getUID on to the card, where class FF is not allowed.
func contactless(atr []byte) bool {
	return len(atr) > 4 && atr[0] == 0x3B && atr[1]&0xF0 == 0x80 && atr[2] == 0x80 && atr[3] == 0x01
}

// examineUID compares the card's UID before and after a loss of power.
func examineUID(c card, atr []byte) Finding {
	if !contactless(atr) {
		return skipped("a UID shows only on a contactless reader", checkUID)[0]
	}
	first, err := ask(c, getUID)
	var second []byte
	if len(first) > 0 {
		if err = c.PowerCycle(); err == nil {
			second, err = ask(c, getUID)
		}
	}
	switch {
	case err != nil:
		return failure(checkUID, err, cureReplug)
	case len(second) == 0:
		return skipped("this reader does not tell the UID", checkUID)[0]
	case !bytes.Equal(first, second):
		return ok(checkUID, "the UID changed when the card lost power")
	case len(first) == 4 && first[0] == 0x08: // ISO 14443-3 marks a random UID so
		return warning(checkUID, fmt.Sprintf("the UID %X is marked as random, but stayed the same; the reader may have kept its field on", first),
			"take the card away, put it back and run `rfidctl doctor` again: the UID must differ")
	}
	return warning(checkUID, "the UID stays the same across taps, so any reader can follow this card",
		"order cards with a random UID: the applet cannot change it")
}

// managerAIDs find the card manager. GlobalPlatform selects it for an empty AID; the others are its
// usual AIDs, for cards that do not.
var managerAIDs = []string{"", "\xA0\x00\x00\x01\x51\x00\x00\x00", "\xA0\x00\x00\x00\x03\x00\x00\x00"}

// serials are the data objects that a card manager gives to anyone and that tell cards apart.
// INITIALIZE UPDATE would too, but some cards count it as a failed authentication, so it is not sent.
var serials = []struct {
	name     string
	tag      []byte
	from, to int // where the value differs between cards; 0, 0 for all of it
}{
	{"chip serial number (CPLC)", []byte{0x9F, 0x7F}, 12, 16},
	{"card image number", []byte{0x45}, 0, 0},
	{"key diversification data", []byte{0xCF}, 0, 0},
}

// examineSerial asks the card manager for the numbers that would identify the card.
func examineSerial(t apdu.Transport) Finding {
	found, err := selectManager(t)
	if err != nil {
		return failure(checkSerial, err, cureReplug)
	}
	if !found {
		return ok(checkSerial, "no card manager answers on this reader")
	}
	var told []string
	for _, s := range serials {
		value, err := getData(t, s.tag)
		if err != nil {
			return failure(checkSerial, err, cureReplug)
		}
		if s.to > 0 && len(value) >= s.to {
			value = value[s.from:s.to]
		}
		if len(bytes.Trim(value, "\x00")) > 0 && bytes.Count(value, []byte{0xFF}) < len(value) {
			told = append(told, s.name)
		}
	}
	if len(told) == 0 {
		return ok(checkSerial, "the card manager answers, but GET DATA gives no serial number")
	}
	return warning(checkSerial, "the card manager tells any reader its "+strings.Join(told, " and its "),
		"order cards whose card manager does not answer over the contactless interface: the applet cannot silence it")
}

func selectManager(t apdu.Transport) (bool, error) {
	for _, aid := range managerAIDs {
		_, err := apdu.Exchange(t, apdu.Command{INS: 0xA4, P1: 4, Data: []byte(aid)})
		if !errors.As(err, new(apdu.Status)) {
			return err == nil, err
		}
	}
	return false, nil
}

// getData returns a data object's value. GlobalPlatform's class sends the tag and length with it,
// and some cards know only the ISO class, which does not.
func getData(t apdu.Transport, tag []byte) ([]byte, error) {
	p := slices.Concat(make([]byte, 2-len(tag)), tag)
	for _, cla := range []byte{0x80, 0x00} {
		value, err := ask(t, apdu.Command{CLA: cla, INS: 0xCA, P1: p[0], P2: p[1]})
		if rest, tagged := bytes.CutPrefix(value, tag); tagged && len(rest) > 0 && int(rest[0]) == len(rest)-1 {
			return rest[1:], nil
		}
		if err != nil || len(value) > 0 {
			return value, err
		}
	}
	return nil, nil
}

// ask is apdu.Exchange, with a refusal as an empty answer.
func ask(t apdu.Transport, c apdu.Command) ([]byte, error) {
	answer, err := apdu.Exchange(t, c)
	if errors.As(err, new(apdu.Status)) {
		return nil, nil
	}
	return answer, err
}
