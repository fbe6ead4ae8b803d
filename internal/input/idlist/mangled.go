package idlist

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

const (
	decimal           = "0123456789"
	spreadsheetDigits = 15 // the precision of a spreadsheet's numbers
)

var formulaErrors = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}

func isDecimal(s string) bool { return s != "" && strings.Trim(s, decimal) == "" }

// isScientific matches 3.07E+23 and 3,07E+23.
func isScientific(s string) bool {
	mantissa, exponent, _ := strings.Cut(s, "+")
	if !isDecimal(exponent) || len(mantissa) < 2 || !isDecimal(mantissa[:1]) {
		return false
	}
	return strings.EqualFold(strings.TrimLeft(mantissa, decimal+".,"), "e")
}

// digitEvidence finds ids that a spreadsheet has changed into other valid ids, which shows only
// against the rest of the list.
type digitEvidence struct {
	numbers []int // the rows whose id is written as a spreadsheet writes a number
	precise bool  // one of them has more digits than a spreadsheet keeps
}

func (d *digitEvidence) note(row int, cell string) {
	if isDecimal(cell) && cell[0] != '0' {
		d.numbers = append(d.numbers, row)
		d.precise = d.precise || len(strings.TrimRight(cell, "0")) > spreadsheetDigits
	}
}

func (d *digitEvidence) check(rows []Row, found *problems) {
	const hint = tagid.FormatAsText + "; if an id is right as it stands, write 0x before it"
	var padded Row // the longest id that starts with a zero byte
	for _, row := range rows {
		if row.ID[0] == 0 && len(row.ID) > len(padded.ID) {
			padded = row
		}
	}
	for _, i := range d.numbers {
		switch row := rows[i]; {
		case found.full():
			return
		case len(row.ID) < len(padded.ID):
			found.addf(row.Line, hint, "id %q may have lost leading zeros: it is shorter than %q on line %d", row.ID, padded.ID, padded.Line)
		case !d.precise && 2*len(row.ID) > spreadsheetDigits+1: // one final zero is no evidence
			found.addf(row.Line, hint, "id %q may have been rounded: a spreadsheet keeps %d digits of a number and zeroes the rest",
				row.ID, spreadsheetDigits)
		}
	}
}
