package idlist

import (
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Ids in digits alone may have been changed by a spreadsheet, or may not be hex at all.

const (
	decimal           = "0123456789"
	spreadsheetDigits = 15 // the precision of a spreadsheet's numbers
)

// isScientific matches 3.07E+23 and 3,07E+23.
func isScientific(s string) bool {
	mantissa, exponent, _ := strings.Cut(s, "+")
	if !tagid.IsDigits(exponent) || len(mantissa) < 2 || !tagid.IsDigits(mantissa[:1]) {
		return false
	}
	return strings.EqualFold(strings.TrimLeft(mantissa, decimal+".,"), "e")
}

// isSpreadsheetNumber reports whether s is written as a spreadsheet writes a whole number.
func isSpreadsheetNumber(s string) bool { return tagid.IsDigits(s) && s[0] != '0' }

// checkMangled finds ids that a spreadsheet has changed into other valid ids.
func (p *parser) checkMangled() {
	const hint = tagid.FormatAsText + "; if an id is right as it stands, write it in hex after 0x"
	var padded Row   // the longest id that starts with a zero byte
	precise := false // some number has more digits than a spreadsheet keeps
	for _, row := range p.list.Rows {
		if row.ID[0] == 0 && len(row.ID) > len(padded.ID) {
			padded = row
		}
		if isSpreadsheetNumber(row.written) && len(strings.TrimRight(row.written, "0")) > spreadsheetDigits {
			precise = true
		}
	}
	for _, row := range p.list.Rows {
		switch {
		case p.problems.full():
			return
		case !isSpreadsheetNumber(row.written):
		case len(row.ID) < len(padded.ID):
			p.problems.addf(row.Line, hint, "id %q may have lost leading zeros: it is shorter than %q on %s %d", row.written, padded.ID, p.unit, padded.Line)
		case !precise && len(row.written) > spreadsheetDigits+1: // one final zero is no evidence
			p.problems.addf(row.Line, hint, "id %q may have been rounded: a spreadsheet keeps %d digits of a number and zeroes the rest",
				row.written, spreadsheetDigits)
		}
	}
}

// checkFormat looks, in a list whose format was not given, for barcodes and numbers that passed for hex.
func (p *parser) checkFormat() {
	if p.options.IDs.Format != "" {
		return
	}
	var scanned, numbers []Row
	for _, row := range p.list.Rows {
		switch {
		case !row.isBareHex():
		case tagid.LooksScanned(row.written):
			scanned = append(scanned, row)
		case tagid.IsNumber(row.written):
			numbers = append(numbers, row)
		}
	}
	// A check digit is right by chance in one id of ten, so one id alone proves nothing.
	if 2*len(scanned) >= len(p.list.Rows) {
		p.problems.add(scanned[0].Line, tagid.ErrScanned(scanned[0].written))
		return
	}
	if len(scanned)+len(numbers) < len(p.list.Rows) {
		p.doubtScanned(scanned)
		return
	}

	first, last := numbers[0], numbers[len(numbers)-1]
	switch {
	case areScattered(numbers):
		p.problems.add(first.Line, fault.New(fault.Input, "id %s and all the others look like decimal numbers: none has a hex letter", first.written).
			Because(tagid.ReasonAmbiguous))
	case len(strings.TrimLeft(last.written, "0")) > 1 || len(strings.TrimLeft(first.written, "0")) > 1:
		p.list.Doubts = append(p.list.Doubts, fault.New(fault.Input, "the ids, such as %s, are read as hex, though they may be decimal numbers", last.written).
			Because(tagid.ReasonAmbiguous))
	}
}

// doubtScanned names a lone barcode among hex ids, unless it is of the short kind that chance explains.
func (p *parser) doubtScanned(scanned []Row) {
	for _, row := range scanned {
		if strings.HasPrefix(row.written, "00") {
			continue
		}
		p.list.Doubts = append(p.list.Doubts, fault.New(fault.Input, "id %s on %s %d is read as hex, though it looks like a scanned GS1 barcode",
			text.Quote(row.written), p.unit, row.Line).Because(tagid.ReasonAmbiguous))
		return
	}
}

// areScattered reports whether the numbers differ in so many digits that hex would surely show a letter.
// A counter is no such proof: people do count in decimal and mean those very digits as the id.
func areScattered(numbers []Row) bool {
	const proof = 20 // digits; as many in random hex lack a letter once in 12,000 times
	first := numbers[0].written
	shared, shortest := len(first), len(first)
	for _, row := range numbers {
		shared = min(shared, sharedPrefix(first, row.written))
		shortest = min(shortest, len(row.written))
	}
	counterDigits := len(strconv.Itoa(len(numbers))) + 1 // with one for a carry
	return (shortest-shared-counterDigits)*len(numbers) >= proof
}

func sharedPrefix(a, b string) int {
	n := 0
	for n < len(a) && n < len(b) && a[n] == b[n] {
		n++
	}
	return n
}

// isBareHex reports whether the id is just its hex digits, with nothing that shows its form.
func (r Row) isBareHex() bool {
	return len(r.written) == 2*len(r.ID) && strings.EqualFold(r.written, r.ID.String())
}
