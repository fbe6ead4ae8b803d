package idlist

import (
	"bytes"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A date, a total and half a row can all be valid hex. Each shows by being unlike the other rows.

const strayHint = "remove the line, or mend it; if it is an id as it stands, write it in hex after 0x"

// date matches 2031-04-09, 09-04-2031 and 09-04-31, perhaps with a time, and a time alone.
var date = regexp.MustCompile(`^((19|20)\d\d-[01]\d-[0-3]\d|[0-3]\d-[0-3]\d-(19|20)?\d\d)?( *[0-2]\d:[0-5]\d(:[0-5]\d)?)?$`)

func looksLikeDate(s string) bool { return strings.ContainsAny(s, "-:") && date.MatchString(s) }

// checkStrays finds rows that are no ids. unterminated says that the file ends without a line end.
func (p *parser) checkStrays(unterminated bool) {
	rows := p.list.Rows
	if len(rows) < 2 || len(p.problems) > 0 {
		return
	}
	p.checkDates()
	if len(p.problems) > 0 {
		return
	}
	last := rows[len(rows)-1]
	switch {
	case p.endsInCount():
		p.problems.addf(last.Line, strayHint, "%s looks like a total, not an id: it is the number of rows above it", last.written)
	case unterminated && p.mayHideCut(last) && endsShort(rows):
		p.problems.addf(last.Line, cutHint, "the file ends in %s, which is shorter than every other id, so it may be cut off", text.Quote(last.written))
	case len(rows) == 2 && isStartOfEPC(last, rows[0].ID): // too few rows to have a usual length
		p.problems.addf(last.Line, strayHint, "id %s may be cut off: it starts like the EPC above it, and is shorter", text.Quote(last.written))
	case p.options.IDs.Format == tagid.Decimal:
		p.checkShortEnds()
	default:
		p.checkOddLengths()
	}
}

// checkDates refuses a few dates among rows that are written otherwise.
func (p *parser) checkDates() {
	var dates []Row
	separated := map[int]bool{} // the written lengths of the other ids that have separators
	for _, row := range p.list.Rows {
		if looksLikeDate(row.written) {
			dates = append(dates, row)
		} else if strings.ContainsAny(row.written, "-:") {
			separated[len(row.written)] = true
		}
	}
	if 2*len(dates) > len(p.list.Rows) {
		return
	}
	// In a list of ids such as 01-02-03 and 01-02-a4, some look like dates by chance.
	dates = slices.DeleteFunc(dates, func(row Row) bool { return separated[len(row.written)] })
	for _, row := range dates[:min(len(dates), maxProblems+1)] {
		p.problems.addf(row.Line, strayHint, "%s looks like a date or a time, not an id", row.written)
	}
}

// endsInCount reports whether the last row gives the number of the others, and does not just count on from them.
func (p *parser) endsInCount() bool {
	rows := p.list.Rows
	others := len(rows) - 1
	if rows[others].written != strconv.Itoa(others) {
		return false
	}
	// Among counters and small ids, that number may well be an id.
	for _, row := range rows[:others] {
		if len(row.written) <= len(rows[others].written) {
			return false
		}
	}
	return true
}

// mayHideCut reports whether a cut would shorten a row's id, and leave a valid one. Hex in a table is
// left to checkOddLengths, which asks for more evidence.
func (p *parser) mayHideCut(row Row) bool {
	last := len(p.header.cells) - 1
	endsInID := slices.Contains(p.header.ids, last) || slices.Contains(p.header.serials, last)
	return last <= 0 || (endsInID && !row.isBareHex())
}

// isStartOfEPC reports whether a row is shorter than an EPC, and has its header and the start of its company prefix.
func isStartOfEPC(row Row, epc tagid.ID) bool {
	const shared = 3 // bytes
	return epc.IsEPC() && row.isBareHex() && len(row.ID) < len(epc) && bytes.HasPrefix(row.ID, epc[:shared])
}

// endsShort reports whether the last id is shorter than the others, which are several and alike.
func endsShort(rows []Row) bool {
	others, last := rows[:len(rows)-1], rows[len(rows)-1]
	length := len(others[0].written)
	for _, row := range others {
		if len(row.written) != length {
			return false
		}
	}
	// The same id may be written in a shorter form, as hex is beside a URI.
	sameForm := strings.Contains(last.written, ":") == strings.Contains(others[0].written, ":")
	return len(others) >= 2 && len(last.written) < length && sameForm
}

// checkShortEnds refuses a first or last decimal number that is far shorter than all between them.
func (p *parser) checkShortEnds() {
	const fewerDigits = 3
	rows := p.list.Rows
	if len(rows) < 4 {
		return
	}
	shortest := len(rows[1].written)
	for _, row := range rows[1 : len(rows)-1] {
		shortest = min(shortest, len(row.written))
	}
	for _, row := range []Row{rows[0], rows[len(rows)-1]} {
		if tagid.IsDigits(row.written) && len(row.written) <= shortest-fewerDigits {
			p.problems.addf(row.Line, "remove the line, or mend it; if it is an id, pad it with zeros",
				"%s is far shorter than the other ids, so it may be a total, a title or half a row", row.written)
		}
	}
}

// checkOddLengths looks at the few ids that differ in length from all the rest. A list that mixes
// lengths freely is left alone.
func (p *parser) checkOddLengths() {
	rows := p.list.Rows
	var counts [tagid.MaxLen + 1]int
	for _, row := range rows {
		counts[len(row.ID)]++
	}
	usual := 0
	for length, count := range counts {
		if count >= counts[usual] {
			usual = length
		}
	}
	odd := len(rows) - counts[usual]
	if counts[usual] < 2 || odd > max(2, len(rows)/5) {
		return
	}
	var numbers int // of the usual length
	for _, row := range rows {
		if len(row.ID) == usual && tagid.IsNumber(row.written) {
			numbers++
		}
	}

	for i, row := range rows {
		saysItsForm := strings.HasPrefix(strings.ToLower(row.written), "0x") || row.ID.IsEPC()
		if len(row.ID) == usual || saysItsForm || p.problems.full() {
			continue
		}
		// A counter gains a byte, as from 98 to 0100.
		countsOn := numbers == counts[usual] && len(row.ID) == usual+1
		var what string
		switch {
		case len(row.ID) < usual && startsLikeNeighbour(rows, i, usual):
			what = "cut off"
		case tagid.IsDigits(row.written) && !countsOn:
			what = "a total or a date"
		case i == 0 && !strings.ContainsAny(row.written, decimal):
			what = "a title"
		default:
			continue
		}
		p.problems.addf(row.Line, strayHint, "id %s may be %s: it has %d hex digits, and the others have %d", text.Quote(row.written), what, 2*len(row.ID), 2*usual)
	}
}

// startsLikeNeighbour reports whether a row's id has the first byte of an id of the usual length beside it.
func startsLikeNeighbour(rows []Row, i, usual int) bool {
	for _, neighbour := range rows[max(i-1, 0):min(i+2, len(rows))] {
		if len(neighbour.ID) == usual && neighbour.ID[0] == rows[i].ID[0] {
			return true
		}
	}
	return false
}
