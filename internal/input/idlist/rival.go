package idlist

import (
	"bytes"
	"regexp"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// rivals looks for a column with a better claim to hold the tags' ids than the one headed "id", where a
// database's export has its own numbers or keys.
type rivals struct {
	header  header
	own     int // the column headed "id"
	columns []evidence
	sampled int
}

// evidence counts a column's cells in the sample.
type evidence struct {
	filled  int
	numbers int // digits alone
	ids     int // hex, a number or an EPC
	epcs    int // an EPC in any form
	differ  int // from the row's cell under "id"
	values  map[string]bool
}

// sampleRows is how many rows from the top are evidence enough.
const sampleRows = 50

// tagHeading matches headings such as "EPC Code", "RFID", "Tag ID" and "chip_uid".
var tagHeading = regexp.MustCompile(`(^|[^a-z])(epc|rfid|nfc|uid|tid|sgtin|sscc|grai|giai|tag.?(id|no|nr|number|code)|tag$)`)

// newRivals returns a value that does nothing unless the id column was a guess.
func newRivals(h header) rivals {
	if !h.guessed {
		return rivals{}
	}
	return rivals{header: h, own: columnsWhere(h.cells, heading, "id")[0], columns: make([]evidence, len(h.cells))}
}

func (v *rivals) note(r record) {
	if v.columns == nil || v.sampled == sampleRows {
		return
	}
	v.sampled++
	ownText, _ := idText(r, v.own) // an unreadable id is reported with its row
	ownID, _ := tagid.Parse(ownText)
	for i := range min(len(r.cells), len(v.columns)) {
		cell, err := idText(r, i)
		if err != nil || cell == "" {
			continue
		}
		id, err := tagid.Parse(cell)
		isEPC := id.IsEPC() || fault.ReasonOf(err) == tagid.ReasonIncomplete || tagid.LooksScanned(cell)
		column := &v.columns[i]
		if column.values == nil {
			column.values = map[string]bool{}
		}
		column.values[cell] = true
		column.filled++
		column.numbers += oneIf(tagid.IsNumber(cell))
		column.ids += oneIf(err == nil || isEPC || tagid.IsDigits(cell))
		column.epcs += oneIf(isEPC)
		column.differ += oneIf(ownText != "" && cell != ownText && (id == nil || !bytes.Equal(id, ownID)))
	}
}

func oneIf(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// mostly reports whether count is more than half of a column's cells.
func (e evidence) mostly(count int) bool { return 2*count > e.filled }

// check returns an error that names the rival, if there is one.
func (v *rivals) check() error {
	if v.columns == nil {
		return nil
	}
	own := v.columns[v.own]
	if own.filled == 0 || own.mostly(own.epcs) {
		return nil
	}
	ownIsNumbers := own.mostly(own.numbers)
	for i, column := range v.columns {
		if i == v.own || slices.Contains(v.header.fields, i) || !column.mostly(column.differ) {
			continue
		}
		// What repeats is no tag's id: it may be the pallet's.
		if !column.mostly(len(column.values)) {
			continue
		}
		name := heading(v.header.cells[i])
		holdsEPCs := column.mostly(column.epcs)
		holdsIDs := column.mostly(column.ids)
		namesTags := holdsIDs && tagHeading.MatchString(name)
		isGTIN := slices.Contains(gtinHeadings, bare(name)) && len(columnsWhere(v.header.cells, bare, serialHeadings...)) > 0
		// Hex under "id" is what a list for this program has, so only EPCs outweigh it.
		if holdsEPCs || namesTags && strings.Contains(name, "epc") || ownIsNumbers && (namesTags || isGTIN) {
			return v.errRival(i, ownIsNumbers)
		}
	}
	return nil
}

func (v *rivals) errRival(rival int, ownIsNumbers bool) error {
	choice := Choice{Own: v.header.cells[v.own], Rival: v.header.cells[rival]}
	keys := "keys"
	if ownIsNumbers {
		keys = "record numbers"
	}
	return fault.New(fault.Input, "column %s may hold a database's %s, and column %s the tags' ids", text.Quote(choice.Own), keys, text.Quote(choice.Rival)).
		Because(ReasonWhichColumn).With(choice)
}
