package advice

import (
	"slices"

	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/card/loader"
	"github.com/rfidctl/rfidctl/internal/card/mockcard"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// cardAdvice is for the reasons of card managers and mock cards.
var cardAdvice = table{
	mockcard.ReasonNoFile: say("make one with `rfidctl mock new PATH`; a folder presents its files named *.tag"),
	reader.ReasonSeveralMocks: from(func(name reader.MockName) string {
		return "name one, as in --reader " + text.Escape(string(name)) + "; `rfidctl batch` and `rfidctl tag watch` take a folder"
	}),
	keyfile.ReasonBadKeyFile: say("write one key in hex, or three lines such as ENC=..., MAC=... and DEK=..."),

	gp.ReasonNoManager: say("use a Java Card, and try a contact reader, since a card may hide its manager from others; " +
		"a mock card has one only if it was made with `rfidctl mock new --no-applet`"),
	gp.ReasonUnsupported:   say("load the file from `rfidctl applet export` with the vendor's tool, and send us the output of `rfidctl doctor --report`"),
	gp.ReasonBlocked:       say("a tag on the card may still work, but nothing can be loaded or removed; use another card"),
	gp.ReasonKeysPartWrong: say("do not run this again with the same file, since a few failures block the card for good; check the MAC key with the vendor"),

	loader.ReasonNoKey:         from(noCardKey),
	loader.ReasonDiscarded:     say("after `rfidctl applet lock --discard` nobody can change the card; its owner can empty the tag with `rfidctl tag relinquish --wipe`"),
	loader.ReasonKeysRefused:   say("if the key file has three keys, check its DEK key, which only this step uses"),
	loader.ReasonOtherKeys:     say("nothing was changed; delete the other keys with the vendor's tool first"),
	loader.ReasonNothingToKeep: say("run `rfidctl applet load` first"),
	loader.ReasonNoMemory:      say("ask for less with --domains, --objects and --object-size, or use another card; `rfidctl doctor --report` shows what it has free"),
	loader.ReasonNoAlgorithm:   say("use another card, or ask its vendor to turn AES on"),
	loader.ReasonUnfit:         say("try a contact reader, and less for --domains, --objects and --object-size; `rfidctl doctor --report` says what the card is"),
	loader.ReasonUnselectable:  say("try the card's other interface, or give the tag up with `rfidctl applet remove` and load again"),
}

func noCardKey(considered loader.Considered) string {
	const caution = ". No key was sent to the card, but some cards count even this, so do not guess"
	if slices.Contains(considered, loader.FromKeyFile) {
		return "check the key file with the card's vendor, or use the key store of the domain that locked the card" + caution
	}
	return "name the vendor's keys with --key-file, or use the key store of the domain that locked the card" + caution
}
