// Package tagid reads and shows the id that a domain gives a tag.
package tagid

import (
	"encoding/hex"
	"errors"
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

// ID is a tag's id: 1 to MaxLen bytes.
type ID []byte

// Parse reads hex, in any form that text.Hex takes, or an SGTIN-96 EPC tag URI.
func Parse(s string) (ID, error) {
	s = text.Trim(s)
	if len(s) >= 4 && strings.EqualFold(s[:4], "urn:") {
		return parseURI(s)
	}
	id, err := text.Hex(s)
	switch {
	case errors.Is(err, text.ErrOddHex):
		return nil, fault.New(fault.Input, "id %w; a leading zero may have been dropped", err).
			Hint("write two digits for each byte; %s", FormatAsText)
	case err != nil && isFormattedNumber(s):
		return nil, fault.New(fault.Input, "id %s looks like a number that a spreadsheet has reformatted, which loses digits",
			text.Quote(s)).Hint(FormatAsText)
	case err != nil:
		return nil, fault.New(fault.Input, "id %w", err).Hint(forms)
	case len(id) == 0:
		return nil, fault.New(fault.Input, "the id is empty").Hint(forms)
	case len(id) > MaxLen:
		return nil, fault.New(fault.Input, "id %s is %d bytes long, and a tag holds %d", text.Quote(s), len(id), MaxLen).Hint(forms)
	}
	return id, nil
}

// isFormattedNumber matches 3.07E+23, 3,07E+23, 1234.00 and 1,234.
func isFormattedNumber(s string) bool {
	matched, _ := regexp.MatchString(`^\d+([.,'’]\d+)*([eE][+-]?\d+)?$`, s)
	return matched
}

// String returns the id in lower-case hex.
func (id ID) String() string { return hex.EncodeToString(id) }
