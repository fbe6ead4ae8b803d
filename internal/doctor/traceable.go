package doctor

import (
	"bytes"
	"errors"
	"fmt"
	"strings"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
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
		return skip(checkUID, "a UID shows only on a contactless reader")
	}
	first, second, err := readUIDTwice(c)
	switch {
	case err != nil:
		return failure(checkUID, err, cureReplug)
	case len(second) == 0:
		return skip(checkUID, "this reader does not tell the UID")
	case !bytes.Equal(first, second):
		return ok(checkUID, "the UID changed when the card lost power")
	case len(first) == 4 && first[0] == 0x08: // ISO 14443-3 marks a random UID so
		return warning(checkUID, fmt.Sprintf("the UID %X is marked as random, but stayed the same; the reader may have kept its field on", first),
			"take the card away, put it back and check again: the UID must differ")
	}
	return warning(checkUID, "the UID stays the same across taps, so any reader can follow this card",
		"order cards with a random UID: the applet cannot change it")
}

// readUIDTwice cuts the card's power between two readings. They are empty if the reader does not tell.
func readUIDTwice(c card) (first, second []byte, err error) {
	first, err = ask(c, getUID)
	if len(first) == 0 {
		return nil, nil, err
	}
	if err := c.PowerCycle(); err != nil {
		return nil, nil, err
	}
	second, err = ask(c, getUID)
	return first, second, err
}

// serials are the data objects that a card manager gives to anyone and that tell cards apart.
// INITIALIZE UPDATE would too, but some cards count it as a failed authentication, so it is not sent.
var serials = []struct {
	name     string
	tag      tlv.Tag
	from, to int // where the value differs between cards; 0, 0 for all of it
}{
	{"chip serial number (CPLC)", gp.TagCPLC, 12, 16},
	{"card image number", gp.TagCardImage, 0, 0},
	{"key diversification data", gp.TagDiversification, 0, 0},
}

// examineSerial asks the card manager, if there is one, for the numbers that would identify the card.
func examineSerial(manager *gp.Manager) Finding {
	if manager == nil {
		return ok(checkSerial, "no card manager answers on this reader")
	}
	var given []string
	for _, s := range serials {
		value, err := manager.Data(s.tag)
		if err != nil {
			return failure(checkSerial, err, cureReplug)
		}
		if s.to > 0 && len(value) >= s.to {
			value = value[s.from:s.to]
		}
		if !gp.Unset(value) {
			given = append(given, s.name)
		}
	}
	if len(given) == 0 {
		return ok(checkSerial, "the card manager answers, but GET DATA gives no serial number")
	}
	return warning(checkSerial, "the card manager tells any reader its "+strings.Join(given, " and its "),
		"order cards whose card manager does not answer over the contactless interface: the applet cannot silence it")
}

// ask is apdu.Exchange, with a refusal as an empty answer.
func ask(t apdu.Transport, c apdu.Command) ([]byte, error) {
	answer, err := apdu.Exchange(t, c)
	if errors.As(err, new(apdu.Status)) {
		return nil, nil
	}
	return answer, err
}
