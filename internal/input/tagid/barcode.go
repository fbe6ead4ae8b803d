package tagid

import (
	"errors"
	"fmt"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// The application identifiers (AIs) of GS1's General Specifications that make up an EPC.
const (
	aiSSCC   = "00"
	aiGTIN   = "01"
	aiSerial = "21"
	aiGRAI   = "8003"
	aiGIAI   = "8004"
)

// elements are the values in a barcode, by their AI.
type elements map[string]string

// Missing says what a form of EPC lacks, and a Reading did not supply.
type Missing struct{ PrefixLength, Filter bool }

func (m Missing) String() string {
	const prefixLength, filter = "the length of the company prefix", "the filter value"
	switch {
	case m.PrefixLength && m.Filter:
		return prefixLength + " and " + filter
	case m.PrefixLength:
		return prefixLength
	}
	return filter
}

// ParseItem reads a GTIN and a serial that are given apart, as in two columns. A spreadsheet drops a
// GTIN's leading zeros, and that does not change it.
func (r Reading) ParseItem(gtin, serial string) (ID, error) {
	found := elements{aiGTIN: paddedGTIN(withoutSpaces(gtin))}
	if serial != "" {
		found[aiSerial] = serial
	}
	return r.encode(found, fmt.Sprintf("GTIN %s with serial %s", text.Quote(gtin), text.Quote(serial)))
}

// keyAIs are the GS1 keys that name a single thing by themselves.
var keyAIs = map[string]string{"sscc": aiSSCC, "grai": aiGRAI, "giai": aiGIAI}

// IsKeyName reports whether a word, in lower case, is the name of a key that ParseKey reads.
func IsKeyName(word string) bool { return keyAIs[word] != "" }

// ParseKey reads an id that is known to be an SSCC, a GRAI or a GIAI, and so may come without its AI.
func (r Reading) ParseKey(name, s string) (ID, error) {
	digits, ai := withoutSpaces(s), keyAIs[name]
	if !IsDigits(digits) {
		return r.Parse(s)
	}
	what := strings.ToUpper(name) + " " + text.Quote(s)
	switch {
	case ai != aiGIAI && strings.HasPrefix(digits, ai) && LooksScanned(digits):
		digits = digits[len(ai):]
	case ai == aiGRAI:
		// The zero that pads a GRAI in a barcode is no part of it, but is often copied along.
		asIs, padded := hasCheckDigitAt(digits, 13), digits[0] == '0' && hasCheckDigitAt(digits, 14) && len(digits) > 14
		if asIs && padded {
			return nil, fault.New(fault.Input, "%s can be read with or without a padding zero", what).Hint("write it as it is printed, after (8003)")
		}
		if !padded {
			digits = "0" + digits
		}
	}
	return r.encode(elements{ai: digits}, what)
}

// parseBarcode reads a form that split takes apart, and that errors call form.
func (r Reading) parseBarcode(s, form string, split func(string) (elements, error)) (ID, error) {
	what := form + " " + text.Quote(s)
	found, err := split(s)
	if err != nil {
		return nil, errBarcode(what, err)
	}
	return r.encode(found, what)
}

func errBarcode(what string, why error) error {
	return fault.New(fault.Input, "%s %w", what, why).
		Hint("check it against the label; an EPC of 96 bits holds (01) with (21), or (00), (8003) or (8004), in digits")
}

// encode makes the EPC of a barcode's elements, which errors call what.
func (r Reading) encode(found elements, what string) (ID, error) {
	k, err := found.key()
	if err != nil {
		return nil, errBarcode(what, err)
	}
	missing := Missing{PrefixLength: r.PrefixLength == 0, Filter: r.Filter == nil}
	if missing.PrefixLength || missing.Filter {
		return nil, fault.New(fault.Input, "%s lacks %s, which its EPC needs", what, missing).Because(ReasonIncomplete).With(missing)
	}
	cut := min(max(r.PrefixLength, 0), len(k.digits))
	id, err := epc{k.scheme, *r.Filter, k.digits[:cut], k.lead + k.digits[cut:], k.serial}.encode()
	if err != nil {
		return nil, errBarcode(what, err)
	}
	return id, nil
}

// A key is what a barcode says of an EPC: all but the filter, and where the company prefix ends.
type key struct {
	scheme *scheme
	lead   string // a GTIN's or an SSCC's first digit, which an EPC puts after the company prefix
	digits string // from the company prefix on, without the check digit
	serial string
}

// key picks the one thing that the elements name. A pallet's label may also give the GTIN of its goods.
func (found elements) key() (key, error) {
	_, hasGTIN := found[aiGTIN]
	_, hasSerial := found[aiSerial]
	var named []string
	if hasGTIN && hasSerial {
		named = append(named, aiGTIN)
	}
	for _, ai := range []string{aiSSCC, aiGRAI, aiGIAI} {
		if _, has := found[ai]; has {
			named = append(named, ai)
		}
	}
	switch {
	case len(named) > 1:
		return key{}, fmt.Errorf("names two things, under (%s) and (%s)", named[0], named[1])
	case len(named) == 1:
		return splitKey(named[0], found[named[0]], found[aiSerial])
	case hasGTIN:
		return key{}, errors.New("has no serial (21), or no separator before it, so it names a product and not one item")
	}
	return key{}, errors.New("has no GTIN, SSCC, GRAI or GIAI")
}

func splitKey(ai, value, serial string) (key, error) {
	switch ai {
	case aiGTIN:
		if err := checkKey("GTIN", value, 14); err != nil {
			return key{}, err
		}
		return key{sgtin, value[:1], value[1:13], serial}, nil
	case aiSSCC:
		if err := checkKey("SSCC", value, 18); err != nil {
			return key{}, err
		}
		return key{sscc, value[:1], value[1:17], ""}, nil
	case aiGRAI:
		if len(value) <= 14 || value[0] != '0' {
			return key{}, errors.New("needs a GRAI of a zero, 13 digits and a serial")
		}
		if err := checkKey("GRAI", value[1:14], 13); err != nil {
			return key{}, err
		}
		return key{grai, "", value[1:13], value[14:]}, nil
	}
	return key{giai, "", value, ""}, nil
}

func checkKey(name, digits string, length int) error {
	if len(digits) != length || !IsDigits(digits) {
		return fmt.Errorf("needs %d digits in its %s", length, name)
	}
	if !hasCheckDigit(digits) {
		return fmt.Errorf("has a wrong check digit in its %s, so a digit is mistyped or lost", name)
	}
	return nil
}

// hasCheckDigit reports whether the digits, weighted 1, 3, 1... from the right, add up to a multiple of ten.
func hasCheckDigit(digits string) bool {
	sum, weight := 0, 1
	for i := len(digits) - 1; i >= 0; i-- {
		sum += weight * int(digits[i]-'0')
		weight = 4 - weight
	}
	return IsDigits(digits) && sum%10 == 0
}

func hasCheckDigitAt(digits string, length int) bool {
	return len(digits) >= length && hasCheckDigit(digits[:length])
}

// paddedGTIN gives a GTIN of 8 to 13 digits the 14 that a barcode's element has.
func paddedGTIN(gtin string) string {
	if len(gtin) < 8 || len(gtin) > 14 {
		return gtin
	}
	return strings.Repeat("0", 14-len(gtin)) + gtin
}

func withoutSpaces(s string) string { return strings.Join(strings.Fields(s), "") }
