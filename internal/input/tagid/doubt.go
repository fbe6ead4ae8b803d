package tagid

import (
	"errors"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Decimal numbers and scanned barcodes are valid hex too, and would pass for it in silence.

// IsNumber reports whether s may be a decimal number as well as hex. An EPC that happens to have no
// letter in its hex is no number.
func IsNumber(s string) bool {
	if !IsDigits(s) {
		return false
	}
	if len(s) != 2*epcLen {
		return true
	}
	id, _ := parseHex(s) // an even number of digits is hex
	return !id.IsEPC()
}

// LooksScanned reports whether s starts as a scanner types an item's GS1 barcode, with the right check digit.
func LooksScanned(s string) bool {
	switch {
	case strings.HasPrefix(s, aiGTIN):
		// A GTIN is followed by a serial, or by a lot or a date, whose identifiers start with 1.
		return len(s) > 18 && hasCheckDigit(s[2:16]) && (s[16:18] == aiSerial || s[16] == '1' && IsDigits(s[16:18]))
	case strings.HasPrefix(s, aiSSCC):
		// One counter in ten that is padded with zeros has the right check digit, but no company prefix.
		return len(s) == 20 && hasCheckDigit(s[2:]) && s[3:9] != "000000"
	case strings.HasPrefix(s, aiGRAI+"0"):
		return len(s) > 18 && hasCheckDigit(s[4:18])
	}
	return false
}

// ErrScanned returns the refusal of an id that LooksScanned.
func ErrScanned(s string) error {
	return fault.New(fault.Input, "id %s looks like a scanned GS1 barcode, not like hex", text.Quote(s)).Because(ReasonAmbiguous)
}

// notHex words the refusal of digits that were to be hex.
func notHex(s string, cause error) error {
	switch {
	case LooksScanned(s):
		return ErrScanned(s)
	case len(s) == 13 && hasCheckDigit(s):
		return fault.New(fault.Input, "id %s is not hex: it is a decimal number, or a GTIN, which names a product and needs a serial", text.Quote(s)).
			Because(ReasonAmbiguous)
	case errors.Is(cause, text.ErrOddHex):
		return fault.New(fault.Input, "id %s has %w: it is a decimal number, or a leading zero was dropped", text.Quote(s), text.ErrOddHex).
			Because(ReasonAmbiguous)
	}
	return cause
}

// ParseNew is Parse for one id that is about to go on a tag. It refuses what looks like a barcode, and
// returns a doubt, which the user must be shown, with what looks like a number.
func (r Reading) ParseNew(s string) (id ID, doubt, err error) {
	s = text.Trim(s)
	id, err = r.Parse(s)
	if err != nil || r.Format != "" || r.takesForScanned(s) {
		return id, nil, err
	}
	if LooksScanned(s) {
		return nil, nil, ErrScanned(s)
	}
	// Short ids such as 01 and 42 are what people type to try a tag.
	if IsNumber(s) && len(strings.TrimLeft(s, "0")) > 2 {
		doubt = fault.New(fault.Input, "id %s is read as hex, though it may be a decimal number", s).Because(ReasonAmbiguous)
	}
	return id, doubt, nil
}
