// Package idlist reads a list of ids as people, databases and spreadsheets save it: one id a line, or a
// table with a column of ids and CLASS.FIELD columns, in text or in a workbook.
//
// csv.go and workbook.go each turn a file into a table. header.go finds the table's columns and row.go
// reads its rows. An id that is valid and yet wrong shows only against the rest of the list, so
// rival.go, stray.go and numbers.go look at the whole of it last.
package idlist

import (
	"io"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// Limits on a list. Past any of them it is refused.
const (
	MaxBytes    = 32 << 20
	MaxUnpacked = 128 << 20 // of a workbook
	MaxRows     = 1_000_000
	MaxColumns  = 16_384    // as many as a spreadsheet has
	MaxCells    = 5_000_000 // rows times CLASS.FIELD columns
)

// Options settle what a list leaves open. The zero value settles nothing.
type Options struct {
	Encoding     string // the legacy code page of a text file
	Sheet        string // of a workbook
	IDColumn     string // the heading of the ids, or with SerialColumn of the GTINs
	SerialColumn string
	IDs          tagid.Reading
}

// A Source is a list as it was saved.
type Source struct {
	Name    string // for errors
	Content string // as Read gives it
	Options
}

// Read returns a list's bytes.
func Read(r io.Reader, name string) (string, error) {
	raw, err := io.ReadAll(io.LimitReader(r, MaxBytes+1))
	if err != nil {
		return "", fault.New(fault.Input, "cannot read %s: %w", text.Escape(name), err)
	}
	if len(raw) > MaxBytes {
		return "", fault.New(fault.Input, "%s is larger than the limit of %d MiB", text.Escape(name), MaxBytes>>20).
			Hint("check that this is the right file; if so, split the list into several")
	}
	return string(raw), nil
}

// Checks holds what only the caller knows: the classes. A nil function accepts everything.
type Checks struct {
	// Column checks a CLASS.FIELD heading, given as typed and so in any letter case, and returns the
	// column's proper name. Two headings with one proper name are refused.
	Column func(heading string) (name string, err error)
	// Cell checks a value, which may be empty, for the column of that proper name.
	Cell func(column, value string) error
	// OnlyIDs has every other column ignored.
	OnlyIDs bool
}

// List is a checked id list, with at least one row and no id twice.
type List struct {
	Columns []string // the proper names of the CLASS.FIELD columns
	Ignored []string // the headings of the other columns
	Rows    []Row
	// Doubts are readings that may not be what was meant. The user must be shown them.
	Doubts []error
}

// Row is one tag's entry.
type Row struct {
	Line  int // where the row starts in the file, or its number in a sheet, from 1
	ID    tagid.ID
	Cells []string // one for each of List.Columns, without surrounding white space

	written string // the id as the list has it
}

// IDs returns the rows' ids, in order.
func (l *List) IDs() []tagid.ID {
	ids := make([]tagid.ID, len(l.Rows))
	for i, row := range l.Rows {
		ids[i] = row.ID
	}
	return ids
}

// Parse checks all of a list. An error is a fault.Input. If it is about rows, it names the first
// several Problems, one a line, and has them as its details.
func Parse(source Source, checks Checks) (*List, error) {
	t, err := openTable(source)
	if err != nil {
		return nil, err
	}
	defer t.close()

	p := &parser{options: source.Options, checks: checks, unit: t.unit, lineOf: map[string]int{}}
	p.parse(t)
	if len(p.problems) > 0 {
		return nil, p.problems.report(source.Name, t.unit)
	}
	if len(p.list.Rows) == 0 {
		return nil, fault.New(fault.Input, "%s holds no ids", text.Escape(source.Name)).Hint(shapeHint)
	}
	p.list.Doubts = append(p.list.Doubts, t.doubts...)
	return &p.list, nil
}

const shapeHint = `give one id a line, or a table under a header row with an "id" or "epc" column`

type parser struct {
	options  Options
	checks   Checks
	unit     string // "line" or "row"
	header   header
	list     List
	lineOf   map[string]int // by id
	rivals   rivals
	problems problems
}

func (p *parser) parse(t *table) {
	p.readHeader(t.header)
	if len(p.problems) > 0 {
		return
	}
	p.rivals = newRivals(p.header)
	for record := range t.records {
		if record.err != nil {
			p.problems.add(record.line, record.err)
			break
		}
		if p.isFull() {
			p.problems.addf(record.line, "split the list into several files", "the list is over the limit of %d rows or %d values", MaxRows, MaxCells)
			break
		}
		p.addRow(record)
		if p.problems.full() {
			break
		}
	}

	// If the column is the wrong one, all else that is wrong follows from that.
	if err := p.rivals.check(); err != nil {
		p.problems = problems{{t.header.line, err}}
		return
	}
	p.checkTitles(t.titles)
	if len(p.problems) > 0 || len(p.list.Rows) == 0 {
		return
	}
	p.checkMangled()
	p.checkStrays(t.unterminated)
	if len(p.problems) == 0 {
		p.checkFormat()
	}
}

// isFull reports whether one more row would pass a limit.
func (p *parser) isFull() bool {
	rows := len(p.list.Rows) + 1
	return rows > MaxRows || rows*len(p.list.Columns) > MaxCells
}
