// Package idlist reads the list of ids for a production run, as people and spreadsheets save it:
// one id a line, or a table with an "id" or "epc" column and CLASS.FIELD columns.
package idlist

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Limits on a list. Past any of them it is refused.
const (
	MaxBytes   = 32 << 20
	MaxRows    = 1_000_000
	MaxColumns = 16_384    // as many as a spreadsheet has
	MaxCells   = 5_000_000 // rows times CLASS.FIELD columns
)

// Checks holds what only the caller knows: the classes. A nil function accepts everything.
type Checks struct {
	// Column checks a CLASS.FIELD heading, given as typed and so in any letter case, and returns the
	// column's proper name. Two headings with one proper name are refused.
	Column func(heading string) (name string, err error)
	// Cell checks a value, which may be empty, for the column of that proper name.
	Cell func(column, value string) error
}

// List is a checked id list, with at least one row and no id twice.
type List struct {
	Columns []string // the proper names of the CLASS.FIELD columns
	Ignored []string // the headings of the other columns
	Rows    []Row
}

// Row is one tag's entry.
type Row struct {
	Line  int // where the row starts in the file, from 1
	ID    tagid.ID
	Cells []string // one for each of List.Columns, without surrounding white space
}

// IDs returns the rows' ids, in order.
func (l *List) IDs() []tagid.ID {
	ids := make([]tagid.ID, len(l.Rows))
	for i, row := range l.Rows {
		ids[i] = row.ID
	}
	return ids
}

// Parse checks all of a list that Read has decoded, and which errors call name. An error is
// a fault.Input with the first several problems, one a line, and their cures as its hint.
func Parse(s, name string, checks Checks) (*List, error) {
	expect := min(strings.Count(s, "\n")+1, 1<<17) // capped, since the lines may all be empty
	p := &parser{checks: checks, list: List{Rows: make([]Row, 0, expect)}, lineOf: make(map[string]int, expect)}
	p.parse(s)
	if len(p.problems) > 0 {
		return nil, p.problems.report(name)
	}
	if len(p.list.Rows) == 0 {
		return nil, fault.New(fault.Input, "%s holds no ids", text.Escape(name)).Hint(shapeHint)
	}
	return &p.list, nil
}

const shapeHint = `give one id a line, or a table under a header row with an "id" or "epc" column`

type parser struct {
	checks   Checks
	header   header
	list     List
	lineOf   map[string]int // by id
	digits   digitEvidence
	problems problems
}

func (p *parser) parse(s string) {
	rows, titles := p.findHeader(s)
	if len(p.problems) > 0 {
		return
	}
	for rows.more() && !p.problems.full() {
		line := rows.line
		cells, err := rows.next()
		if err != nil {
			p.problems.add(line, err)
			return
		}
		if n := len(p.list.Rows); len(cells) > 0 && (n >= MaxRows || (n+1)*len(p.list.Columns) > MaxCells) {
			p.problems.addf(line, "split the list into several files",
				"the list is over the limit of %d rows or %d values", MaxRows, MaxCells)
			return
		}
		p.addRow(line, cells)
	}
	p.checkTitles(titles)
	p.digits.check(p.list.Rows, &p.problems)
}
