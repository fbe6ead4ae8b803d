// Package globalplatform is the host's side of a card manager, which GlobalPlatform calls the Issuer
// Security Domain. Section numbers are those of the Card Specification 2.3.1.
//
// A card's refusal is returned as an apdu.Status.
package globalplatform

import (
	"errors"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// CLA is the class of GlobalPlatform's commands.
const CLA = 0x80

// The instructions of chapter 11.
const (
	InsInitializeUpdate     = 0x50
	InsExternalAuthenticate = 0x82
	InsSelect               = 0xA4
	InsGetData              = 0xCA
	InsPutKey               = 0xD8
	InsDelete               = 0xE4
	InsInstall              = 0xE6
	InsLoad                 = 0xE8
	InsGetStatus            = 0xF2
)

// The parameters of those instructions.
const (
	LevelMAC          = 0x01 // EXTERNAL AUTHENTICATE: each command carries a MAC
	ForLoad           = 0x02 // INSTALL
	ForInstallAndUse  = 0x0C // INSTALL: install and make selectable
	LastBlock         = 0x80 // LOAD
	WithRelated       = 0x80 // DELETE: a package and its applets
	WholeKeySet       = 0x81 // PUT KEY: several keys, from identifier 1
	StatusNext        = 0x01 // GET STATUS: go on with the list
	StatusTagged      = 0x02 // GET STATUS: answer in BER-TLV
	FactoryKeyVersion = 0xFF // cannot be replaced; it goes when the first key set is added
)

// The tags of data objects.
const (
	TagAID             tlv.Tag = 0x4F
	TagCardImage       tlv.Tag = 0x45
	TagCardData        tlv.Tag = 0x66
	TagControlInfo     tlv.Tag = 0x6F
	TagRecognition     tlv.Tag = 0x73
	TagName            tlv.Tag = 0x84
	TagProprietary     tlv.Tag = 0xA5
	TagKey             tlv.Tag = 0xC0
	TagLoadFile        tlv.Tag = 0xC4
	TagParameters      tlv.Tag = 0xC9
	TagDiversification tlv.Tag = 0xCF
	TagKeys            tlv.Tag = 0xE0
	TagEntry           tlv.Tag = 0xE3
	TagMaxCommand      tlv.Tag = 0x9F65
	TagLifeCycle       tlv.Tag = 0x9F70
	TagCPLC            tlv.Tag = 0x9F7F
	TagResources       tlv.Tag = 0xFF21
	TagFreeMemory      tlv.Tag = 0x82 // in TagResources
	TagFreeRAM         tlv.Tag = 0x83 // in TagResources
)

// The status words that a card manager adds to those of package apdu.
const (
	CardLocked     apdu.Status = 0x6283
	WrongHost      apdu.Status = 0x6300 // the host's cryptogram is wrong
	MoreData       apdu.Status = 0x6310
	ImportMissing  apdu.Status = 0x6438
	MemoryFailure  apdu.Status = 0x6581
	NotAuthorised  apdu.Status = 0x6982
	Blocked        apdu.Status = 0x6983
	NotNow         apdu.Status = 0x6985
	WrongData      apdu.Status = 0x6A80
	NotSupported   apdu.Status = 0x6A81
	OutOfMemory    apdu.Status = 0x6A84
	NoSuchData     apdu.Status = 0x6A88
	WrongKeyDigest apdu.Status = 0x9485 // a key's check value is wrong
)

// The reasons of this package's errors.
const (
	ReasonNoManager     fault.Reason = "no-card-manager"
	ReasonUnsupported   fault.Reason = "card-manager-unsupported"
	ReasonBlocked       fault.Reason = "card-manager-blocked"
	ReasonKeysPartWrong fault.Reason = "card-keys-partly-wrong"
)

// ErrNoManager reports a card that has no card manager, or hides it from this reader.
var ErrNoManager = fault.New(fault.NoTag, "no card manager answers on this card").Because(ReasonNoManager)

// DefaultAID is GlobalPlatform's own identifier for a card manager.
const DefaultAID = "\xA0\x00\x00\x01\x51\x00\x00\x00"

// usualAIDs find the card manager of a card that does not select it for an empty AID, as it should.
var usualAIDs = []string{DefaultAID, "\xA0\x00\x00\x00\x03\x00\x00\x00"}

// A Manager is a card whose card manager is selected.
type Manager struct {
	AID []byte
	// Locked says that the card's issuer has locked the whole card, so that nothing on it can change.
	Locked bool

	card       apdu.Transport
	maxCommand int  // how much data a command may carry, its MAC included
	toldLimit  bool // its answer to SELECT had that, as only a card manager's does (section 11.9.3.1)
}

// Select chooses the card manager, or returns ErrNoManager.
func Select(card apdu.Transport) (*Manager, error) {
	byDefault, err := selectAID(card, "")
	if err != nil {
		return nil, err
	}
	if byDefault != nil && byDefault.toldLimit {
		return byDefault, nil
	}
	// What answered, if anything, may be an applet that is selected by default.
	for _, aid := range usualAIDs {
		m, err := selectAID(card, aid)
		if m != nil || err != nil {
			return m, err
		}
	}
	if byDefault == nil {
		return nil, ErrNoManager
	}
	return byDefault, nil // a SELECT that finds nothing leaves it selected (section 6.4.2.1.2)
}

// selectAID returns nil if the card has nothing under that AID.
func selectAID(card apdu.Transport, aid string) (*Manager, error) {
	answer, status, err := transmit(card, apdu.Command{INS: InsSelect, P1: 4, Data: []byte(aid)}.Bytes())
	if err != nil || (status != apdu.OK && status != CardLocked) {
		return nil, err
	}
	limit := number(tlv.Find(answer, TagControlInfo, TagProprietary, TagMaxCommand))
	m := &Manager{
		AID: tlv.Find(answer, TagControlInfo, TagName), Locked: status == CardLocked,
		card: card, maxCommand: apdu.MaxData, toldLimit: limit > 0,
	}
	if len(m.AID) == 0 {
		m.AID = []byte(aid)
	}
	if limit >= minCommand {
		m.maxCommand = min(limit, apdu.MaxData)
	}
	return m, nil
}

// minCommand is the least limit that is believed. PUT KEY would not fit a lower one.
const minCommand = 128

// transmit is apdu.Exchange for the commands that bring data with a warning.
func transmit(card apdu.Transport, command []byte) ([]byte, apdu.Status, error) {
	answer, err := card.Transmit(command)
	if err != nil {
		return nil, 0, err
	}
	end := len(answer) - 2
	if end < 0 {
		return nil, 0, apdu.ErrRemoved
	}
	return answer[:end], apdu.Status(number(answer[end:])), nil
}

// number reads a big-endian number of up to 31 bits. A larger one gives the largest.
func number(bytes []byte) int {
	const largest = 1<<31 - 1
	n := 0
	for _, b := range bytes {
		if n > largest>>8 {
			return largest
		}
		n = n<<8 | int(b)
	}
	return n
}

// Refusal returns the status with which a card refused a command, if that is what err is.
func Refusal(err error) (apdu.Status, bool) { return errors.AsType[apdu.Status](err) }
