package idlist

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

const (
	maxTitleLines  = 100     // lines with text above the header
	maxHeaderBytes = 1 << 16 // bounds the search when a title holds a stray quote
)

// header says where a row's parts are. Its zero value stands for one id a line.
type header struct {
	cells  []string
	ids    []int // the "id" and "epc" columns
	fields []int // one for each of List.Columns
}

// title is a line above the header.
type title struct {
	line int
	text string
}

// findHeader reads up to and including the header, if there is one, and returns a scanner for the rest.
func (p *parser) findHeader(s string) (*scanner, []title) {
	top := scanner{rest: s, line: 1, seps: separators}
	var titles []title
	for at := top; at.more() && len(titles) < maxTitleLines; {
		here := at
		line := at.skipLine()
		if sep, ok := declaredSeparator(line); ok && len(titles) == 0 {
			at.seps = sep
			top = at
			continue
		}
		if text.Trim(strings.Trim(line, separators+`"`)) == "" {
			continue
		}
		switch seps := headerSeparators(here); len(seps) {
		case 0:
			titles = append(titles, title{here.line, line})
		case 1:
			here.seps = seps[0]
			p.readHeader(&here)
			return &here, titles
		default:
			p.problems.addf(here.line, `name the separator on a first line, such as "sep=;"`,
				"the header %s could be split at %q or at %q", text.Quote(line), seps[0], seps[1])
			return nil, nil
		}
	}
	return &top, nil
}

// declaredSeparator reads a line such as "sep=;".
func declaredSeparator(line string) (string, bool) {
	sep, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(line, `" `)), "sep=")
	if !ok || sep == "" || sep[0] == '"' || sep[0] > '~' || strings.Trim(sep[1:], separators+`" `) != "" {
		return "", false
	}
	return sep[:1], true
}

// headerSeparators returns the separators under which the next row is a header. A header of one
// column shows no separator, so all stay possible.
func headerSeparators(at scanner) []string {
	at.rest = at.rest[:min(len(at.rest), maxHeaderBytes)]
	split := func(seps string) []string {
		trial := at
		trial.seps = seps
		cells, _ := trial.next() // A row that does not parse is no header.
		return cells
	}
	if cells := split(at.seps); len(cells) == 1 && isIDHeading(cells[0]) {
		return []string{at.seps}
	}
	var found []string
	for _, sep := range at.seps {
		if slices.ContainsFunc(split(string(sep)), isIDHeading) {
			found = append(found, string(sep))
		}
	}
	return found
}

func isIDHeading(cell string) bool {
	cell, _ = unwrap(cell)
	return strings.EqualFold(cell, "id") || strings.EqualFold(cell, "epc")
}

func (p *parser) readHeader(rows *scanner) {
	line := rows.line
	cells, err := rows.next()
	if err != nil {
		p.problems.add(line, err)
		return
	}
	p.header.cells = slices.Clone(cells)
	columnOf := map[string]int{}
	for i, cell := range cells {
		name, _ := unwrap(cell)
		switch {
		case p.problems.full():
			return
		case isIDHeading(name):
			name = strings.ToLower(name)
			p.header.ids = append(p.header.ids, i)
		case name == "":
			p.list.Ignored = append(p.list.Ignored, fmt.Sprintf("column %d", i+1))
			continue
		case !strings.Contains(strings.TrimRight(name, "."), "."): // "No." is no field
			p.list.Ignored = append(p.list.Ignored, name)
			continue
		default:
			if name, err = p.columnName(name); err != nil {
				p.problems.add(line, withHint(fmt.Errorf("column %s: %w", text.Quote(cell), err),
					"name it CLASS.FIELD, or take the dot out of its heading to have it ignored"))
				continue
			}
			p.header.fields = append(p.header.fields, i)
			p.list.Columns = append(p.list.Columns, name)
		}
		if first, ok := columnOf[name]; ok {
			p.problems.addf(line, "remove or rename one of the columns", "columns %d and %d are both %s", first+1, i+1, text.Quote(name))
		}
		columnOf[name] = i
	}
}

func (p *parser) columnName(heading string) (string, error) {
	if p.checks.Column == nil {
		return heading, nil
	}
	return p.checks.Column(heading)
}

// checkTitles makes sure that no row was taken for a title, as when a sort has moved the header down.
// Only an id as long as the first row's counts, since a year or a date is hex too.
func (p *parser) checkTitles(titles []title) {
	if len(p.list.Rows) == 0 {
		return
	}
	for _, t := range titles {
		row := scanner{rest: t.text, seps: separators}
		cells, _ := row.next()
		cell := cellAt(cells, p.header.ids[0])
		if id, err := parseID(cell); err == nil && len(id) == len(p.list.Rows[0].ID) {
			p.problems.addf(t.line, "move the header above every id, or remove the line if it is a title",
				"%s looks like an id, but is above the header", text.Quote(cell))
		}
	}
}
