// Package tagid reads and shows the id that a domain gives a tag: any bytes, or a 96-bit EPC.
package tagid

import (
	"encoding/hex"
	"errors"
	"math/big"
	"regexp"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// MaxLen is the length of the longest id, in bytes.
const MaxLen = 16

// FormatAsText is the cure for ids that a spreadsheet has treated as numbers.
const FormatAsText = "in the spreadsheet, format the column as text, then paste the ids again from their source"

const forms = "an id is 1 to 16 bytes of hex, or an EPC such as " + exampleURI

// What a Reading must say before an id can be read.
const (
	ReasonAmbiguous  fault.Reason = "ambiguous-id"   // digits that may be hex, decimal or a barcode
	ReasonIncomplete fault.Reason = "incomplete-epc" // with Missing as details
)

// ID is a tag's id: 1 to MaxLen bytes.
type ID []byte

// String returns the id in lower-case hex.
func (id ID) String() string { return hex.EncodeToString(id) }

// A Format says how to read an id that does not show its own form, as 0x, a URI or brackets do.
type Format string

// The formats. With none, such an id is hex, and open to the doubts that IsNumber and LooksScanned raise.
const (
	Hex     Format = "hex"
	Decimal Format = "decimal" // a number, which becomes the fewest bytes that hold it, high byte first
	GS1     Format = "gs1"     // an element string as a scanner types it
)

// A Reading holds what a written id may leave unsaid. Its zero value says nothing.
type Reading struct {
	Format Format
	// PrefixLength is the number of digits in GS1's company prefix, which a barcode does not show.
	PrefixLength int
	// Filter is the EPC's filter value, from 0 to 7, which only a tag URI has.
	Filter *int
}

// Parse reads an id that leaves nothing unsaid: hex, in any form that text.Hex takes, or an EPC tag URI.
func Parse(s string) (ID, error) { return Reading{}.Parse(s) }

// Parse reads an id in any form: hex, a number, an EPC URI, an element string or a Digital Link.
func (r Reading) Parse(s string) (ID, error) {
	s = text.Trim(s)
	switch {
	case s == "":
		return nil, fault.New(fault.Input, "the id is empty").Hint(forms)
	case hasPrefix(s, "urn:"):
		return r.parseURI(s)
	case hasPrefix(s, "http://"), hasPrefix(s, "https://"):
		return r.parseBarcode(s, "GS1 Digital Link", linkElements)
	case strings.HasPrefix(s, "("):
		return r.parseBarcode(s, "GS1 element string", printedElements)
	case hasPrefix(s, "0x"):
		return parseHex(s)
	case r.takesForScanned(s):
		return r.parseBarcode(s, "GS1 barcode", scannedElements)
	case r.Format == Decimal:
		return parseDecimal(s)
	}
	id, err := parseHex(s)
	if err != nil && r.Format == "" && IsDigits(s) {
		return nil, notHex(s, err)
	}
	return id, err
}

func (r Reading) takesForScanned(s string) bool {
	if r.Format == GS1 || hasScannerMarks(s) {
		return true
	}
	// Whoever gives a company prefix's length expects barcodes.
	return r.Format == "" && r.PrefixLength != 0 && LooksScanned(s)
}

// hasPrefix ignores letter case.
func hasPrefix(s, prefix string) bool {
	return len(s) >= len(prefix) && strings.EqualFold(s[:len(prefix)], prefix)
}

// IsDigits reports whether s is one or more decimal digits.
func IsDigits(s string) bool { return s != "" && strings.Trim(s, "0123456789") == "" }

func parseHex(s string) (ID, error) {
	id, err := text.Hex(s)
	switch {
	case errors.Is(err, text.ErrOddHex):
		return nil, fault.New(fault.Input, "id %w; a leading zero may have been dropped", err).
			Hint("write two digits for each byte; %s", FormatAsText)
	case err != nil && formattedNumber.MatchString(s):
		return nil, errReformatted(s)
	case err != nil:
		return nil, fault.New(fault.Input, "id %w", err).Hint(forms)
	case len(id) > MaxLen:
		return nil, errTooLong(s, len(id))
	}
	return id, nil
}

func parseDecimal(s string) (ID, error) {
	const mostDigits = 64 // far more than fit, with room for leading zeros
	switch {
	case !IsDigits(s) && formattedNumber.MatchString(s):
		return nil, errReformatted(s)
	case !IsDigits(s) || len(s) > mostDigits:
		return nil, fault.New(fault.Input, "id %s is not a decimal number of up to %d bytes", text.Quote(s), MaxLen).
			Hint("write digits alone, or 0x before an id in hex")
	}
	number, _ := new(big.Int).SetString(s, 10) // it is all digits
	id := number.Bytes()
	switch {
	case len(id) == 0:
		return ID{0}, nil
	case len(id) > MaxLen:
		return nil, errTooLong(s, len(id))
	}
	return id, nil
}

// formattedNumber matches 3.07E+23, 3,07E+23, 1234.00 and 1,234.
var formattedNumber = regexp.MustCompile(`^\d+([.,'’]\d+)*([eE][+-]?\d+)?$`)

func errReformatted(s string) error {
	return fault.New(fault.Input, "id %s looks like a number that a spreadsheet has reformatted, which loses digits", text.Quote(s)).Hint(FormatAsText)
}

func errTooLong(s string, length int) error {
	return fault.New(fault.Input, "id %s is %d bytes long, and a tag holds %d", text.Quote(s), length, MaxLen).Hint(forms)
}
