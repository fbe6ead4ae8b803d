package pcsc

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// choose sends SELECT, and lets go of the card unless it is one of our tags.
func choose(ctx context.Context, card *Card, sendSelect func(apdu.Transport) error) error {
	if sendSelect == nil {
		return nil
	}
	err := selectDespiteResets(card, sendSelect)
	if err == nil {
		return nil
	}
	defer card.leave()
	return explainCard(explainSelect(ctx, card, err), card.slot.atr)
}

// selectDespiteResets sends SELECT again if the card turns out to have been reset. macOS can let a
// transaction begin on a card that another program has reset, and tell only at the first APDU. No
// session exists yet, so nothing is lost or done twice.
func selectDespiteResets(card *Card, sendSelect func(apdu.Transport) error) error {
	for range maxResets {
		err := sendSelect(card)
		if !errors.Is(card.failure, codeResetCard) {
			return err
		}
		if err := card.reconnect(leaveCard); err != nil {
			return err
		}
	}
	return ErrBusy
}

// explainSelect tells a foreign card from a tag that left. Some readers give an empty answer or a
// failure for both, so what counts is whether the card is still there.
func explainSelect(ctx context.Context, card *Card, err error) error {
	switch {
	case errors.As(err, new(apdu.Status)):
		return ErrForeign
	case errors.Is(card.failure, errSilent) && card.stays(ctx):
		return ErrForeign
	case errors.Is(card.failure, codeNotTransacted) && card.stays(ctx):
		return errUnanswered
	}
	return err
}

// explainCard blames a failure on the card's kind if that is a memory card, which could never have worked.
func explainCard(err error, atr []byte) error {
	kind, ok := memoryCard(atr)
	if !ok || errors.Is(err, ErrDenied) {
		return err
	}
	return noTag(ReasonMemoryCard, fmt.Errorf("%w: it is %s", ErrForeign, kind),
		"a memory card cannot run the applet; use an rfidctl tag, which is a Java Card")
}

// storagePrefix starts the ATR that a reader makes up for a contactless memory card. A byte for the
// standard and two for the card's name follow: PC/SC part 3, 3.1.3.2.3.2.
var storagePrefix = []byte{0x3B, 0x8F, 0x80, 0x01, 0x80, 0x4F, 0x0C, 0xA0, 0x00, 0x00, 0x03, 0x06}

// storageNames are the commonest names in the supplement to PC/SC part 3.
var storageNames = map[uint16]string{
	0x0001: "MIFARE Classic 1K",
	0x0002: "MIFARE Classic 4K",
	0x0003: "MIFARE Ultralight or NTAG",
	0x0026: "MIFARE Mini",
	0x003A: "MIFARE Ultralight C",
	0x003B: "FeliCa",
}

// memoryCard describes the card with this ATR, if it is one that takes no APDUs.
func memoryCard(atr []byte) (string, bool) {
	// Readers put these two bytes before the four with which a synchronous contact card answers.
	if len(atr) == 6 && atr[0] == 0x3B && atr[1] == 0x04 && (atr[2] == 0xA2 || atr[2] == 0x92) {
		return "a memory card", true
	}
	rest, ok := bytes.CutPrefix(atr, storagePrefix)
	if !ok || len(rest) < 3 {
		return "", false
	}
	name, known := storageNames[binary.BigEndian.Uint16(rest[1:])]
	if !known {
		return "a memory card", true
	}
	return fmt.Sprintf("a memory card (%s)", name), true
}

// contactless reports whether a reader made this ATR up for a card in its field: PC/SC part 3, 3.1.3.2.3.
func contactless(atr []byte) bool {
	return len(atr) >= 4 && atr[0] == 0x3B && atr[1]&0xF0 == 0x80 && atr[2] == 0x80 && atr[3] == 0x01
}

// securityKeys are USB keys that show up as a reader with a card in it.
var securityKeys = []string{"yubi", "nitrokey", "canokey", "solokey", "gnuk", "librem key", "epass", "etoken"}

// IsEquipment reports whether a reader's name says that its card is there for good: it is the slot for a
// secure access module, or a security key.
func IsEquipment(name string) bool {
	name = strings.ToLower(name)
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	return slices.Contains(words, "sam") ||
		slices.ContainsFunc(securityKeys, func(key string) bool { return strings.Contains(name, key) })
}
