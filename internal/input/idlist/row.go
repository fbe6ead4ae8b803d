package idlist

import (
	"bytes"
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func (p *parser) addRow(r record) {
	// Joined files repeat their header.
	if slices.Equal(r.cells, p.header.cells) {
		return
	}
	p.rivals.note(r)
	id, written, err := p.rowID(r)
	if err != nil {
		p.problems.add(r.line, err)
		return
	}
	first, twice := p.lineOf[string(id)]
	if twice {
		p.problems.addf(r.line, "remove or correct one of the two rows; each tag needs an id of its own",
			"id %s is a duplicate of %s %d", text.Quote(written), p.unit, first)
	} else {
		p.lineOf[string(id)] = r.line
	}

	row := Row{Line: r.line, ID: id, Cells: make([]string, len(p.header.fields)), written: written}
	for i, at := range p.header.fields {
		column := p.list.Columns[i]
		row.Cells[i], err = p.value(column, r, at)
		if err != nil {
			p.problems.add(r.line, fmt.Errorf("%s %s: %w", text.Escape(column), text.Quote(row.Cells[i]), err))
		}
	}
	p.list.Rows = append(p.list.Rows, row)
}

// rowID returns a row's id and how it is written.
func (p *parser) rowID(r record) (id tagid.ID, written string, err error) {
	if len(p.header.cells) <= 1 {
		return p.loneID(r)
	}
	lastCell := r.cells[len(r.cells)-1]
	if len(r.cells) > len(p.header.cells) {
		return nil, "", fault.New(fault.Input, "%s is in column %d, but the header has %d columns", text.Quote(lastCell), len(r.cells), len(p.header.cells)).
			Hint("put a value that holds the separator in double quotes, or give the column a heading")
	}
	for _, at := range p.header.ids {
		if r.cell(at) == "" && r.flaws[at] == nil {
			continue
		}
		next, nextWritten, err := p.idAt(r, at)
		if err != nil {
			return nil, "", err
		}
		if id != nil && !bytes.Equal(id, next) {
			return nil, "", fault.New(fault.Input, "the columns of ids disagree: %s and %s", text.Quote(written), text.Quote(nextWritten)).
				Because(ReasonWhichColumn)
		}
		id, written = next, nextWritten
	}
	if id == nil {
		return nil, "", fault.New(fault.Input, "the row with %s has no id", text.Quote(lastCell)).Hint("give the row an id, or remove it")
	}
	return id, written, nil
}

// loneID reads a row of a list with one id a line.
func (p *parser) loneID(r record) (tagid.ID, string, error) {
	at := 0
	for at < len(r.cells)-1 && r.cells[at] == "" {
		at++
	}
	if at < len(r.cells)-1 {
		return nil, "", p.errSeveralCells(strings.Join(r.cells[at:], ","))
	}
	id, written, err := p.idAt(r, at)
	isFirstLine := p.header.cells == nil && len(p.list.Rows)+len(p.problems) == 0
	if isFirstLine && fault.HintOf(err) != "" {
		err = fault.New(fault.Input, "%w", err).Hint(`%s; if this line is a title, put a line with the word "id" under it`, fault.HintOf(err))
	}
	return id, written, err
}

func (p *parser) errSeveralCells(joined string) error {
	// The comma may be a decimal comma, as in 3,07E+23, and the id's own error says that best.
	if isScientific(joined) {
		_, err := tagid.Parse(joined)
		return err
	}
	return fault.New(fault.Input, `%s has several cells, and no header names their columns with "id" or "epc"`, text.Quote(joined)).
		Because(ReasonWhichColumn)
}

// idAt reads the id in one column of a row.
func (p *parser) idAt(r record, at int) (id tagid.ID, written string, err error) {
	written, err = idText(r, at)
	if err != nil {
		return nil, "", err
	}
	reading := p.options.IDs
	switch {
	case len(p.header.serials) > 0:
		serial, err := idText(r, p.header.serials[0])
		if err != nil {
			return nil, "", err
		}
		id, err := reading.ParseItem(written, serial)
		return id, "(01)" + written + "(21)" + serial, err
	case p.header.key != "":
		id, err = reading.ParseKey(p.header.key, written)
	default:
		id, err = reading.Parse(written)
	}
	return id, written, err
}

// idText returns a cell that holds an id, or part of one, without a spreadsheet's marks.
func idText(r record, at int) (string, error) {
	if err := cmp.Or(r.flaws[at], checkCharacters(r.cell(at))); err != nil {
		return "", err
	}
	cell, _ := unwrap(r.cell(at))
	return strings.TrimLeft(cell, "'‘’"), nil
}

// value returns and checks a row's cell for a field.
func (p *parser) value(column string, r record, at int) (string, error) {
	value, marked := unwrap(r.cell(at))
	if err := cmp.Or(r.flaws[at], checkCharacters(value)); err != nil {
		return value, err
	}
	if !marked && (isScientific(value) || slices.Contains(formulaErrors, value)) {
		return value, fault.New(fault.Input, "a spreadsheet seems to have put this in place of the real value").
			Hint(`format the column as text and enter the value again; write ="VALUE" if it is meant as it stands`)
	}
	if p.checks.Cell == nil {
		return value, nil
	}
	return value, withHint(p.checks.Cell(column, value), "correct the value")
}

var formulaErrors = []string{"#N/A", "#REF!", "#VALUE!", "#NAME?", "#DIV/0!", "#NUM!", "#NULL!"}
