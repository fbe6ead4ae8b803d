package idlist

import (
	"bytes"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

func (p *parser) addRow(line int, cells []string) {
	// Joined files repeat their header.
	if len(cells) == 0 || slices.Equal(cells, p.header.cells) {
		return
	}
	id, cell, err := p.rowID(cells)
	if err != nil {
		p.problems.add(line, err)
		return
	}
	if first, ok := p.lineOf[string(id)]; ok {
		p.problems.addf(line, "remove or correct one of the two rows; each tag needs an id of its own",
			"id %s is a duplicate of line %d", text.Quote(cell), first)
	} else {
		p.lineOf[string(id)] = line
	}
	p.digits.note(len(p.list.Rows), cell)
	row := Row{Line: line, ID: id, Cells: make([]string, len(p.header.fields))}
	for i, at := range p.header.fields {
		column := p.list.Columns[i]
		if row.Cells[i], err = p.value(column, cellAt(cells, at)); err != nil {
			p.problems.add(line, fmt.Errorf("%s %s: %w", text.Escape(column), text.Quote(row.Cells[i]), err))
		}
	}
	p.list.Rows = append(p.list.Rows, row)
}

// rowID returns a row's id and the cell that it came from.
func (p *parser) rowID(cells []string) (id tagid.ID, from string, err error) {
	if len(p.header.cells) <= 1 {
		return p.loneID(cells)
	}
	if len(cells) > len(p.header.cells) {
		return nil, "", fault.New(fault.Input, "%s is in column %d, but the header has %d columns",
			text.Quote(cells[len(cells)-1]), len(cells), len(p.header.cells)).
			Hint("put a value that holds the separator in double quotes, or give the column a heading")
	}
	for _, at := range p.header.ids {
		cell := cellAt(cells, at)
		if cell == "" {
			continue
		}
		parsed, err := parseID(cell)
		if err != nil {
			return nil, "", err
		}
		if id != nil && !bytes.Equal(id, parsed) {
			return nil, "", fault.New(fault.Input, "the id and epc columns disagree: %s and %s", text.Quote(from), text.Quote(cell)).
				Hint("rename the column that does not hold the tags' ids")
		}
		id, from = parsed, cell
	}
	if id == nil {
		return nil, "", fault.New(fault.Input, "the row with %s has no id", text.Quote(cells[len(cells)-1])).
			Hint("give the row an id, or remove it")
	}
	return id, from, nil
}

// loneID reads a row of a list with one id a line.
func (p *parser) loneID(cells []string) (tagid.ID, string, error) {
	for cells[0] == "" {
		cells = cells[1:]
	}
	// A comma here may be a decimal comma, as in 3,07E+23, and the id's own error says that best.
	cell := strings.Join(cells, ",")
	id, err := parseID(cell)
	switch {
	case err == nil:
	case len(cells) > 1 && !isScientific(cell):
		err = fault.New(fault.Input, "%s has several cells, and no header names their columns", text.Quote(cell)).Hint(shapeHint)
	case p.header.cells == nil && len(p.list.Rows)+len(p.problems) == 0:
		err = fault.New(fault.Input, "%w", err).
			Hint(`%s; if this line is a title, put a line with the word "id" under it`, fault.HintOf(err))
	}
	return id, cell, err
}

func parseID(cell string) (tagid.ID, error) {
	if err := checkCharacters(cell); err != nil {
		return nil, err
	}
	cell, _ = unwrap(cell)
	return tagid.Parse(strings.TrimLeft(cell, "'‘’"))
}

func (p *parser) value(column, cell string) (string, error) {
	value, marked := unwrap(cell)
	if err := checkCharacters(value); err != nil {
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

func cellAt(cells []string, i int) string {
	if i < len(cells) {
		return cells[i]
	}
	return ""
}
