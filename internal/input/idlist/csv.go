package idlist

import (
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// maxHeaderBytes bounds the search for a header when a title holds a stray quote.
const maxHeaderBytes = 1 << 16

// openCSV finds the header of a list in text, and with it the separator.
func openCSV(s string, options Options) *table {
	t := &table{unit: "line", unterminated: !strings.HasSuffix(s, "\n"), close: func() {}}
	top := skipDeclaration(scanner{rest: s, line: 1, seps: separators})
	rows := top
	for _, isHeader := range options.headerTests() {
		if below, found := t.findHeader(top, isHeader); found {
			rows = below
			break
		}
	}
	t.records = func(yield func(record) bool) { t.scanRecords(&rows, yield) }
	return t
}

// skipDeclaration moves past a first line such as "sep=;", and takes its separator.
func skipDeclaration(top scanner) scanner {
	for at := top; at.more(); {
		line := at.skipLine()
		if sep, ok := declaredSeparator(line); ok {
			at.seps = sep
			top = at
		} else if !isBlankLine(line) {
			break
		}
	}
	return top
}

func declaredSeparator(line string) (string, bool) {
	sep, ok := strings.CutPrefix(strings.ToLower(strings.TrimLeft(line, `" `)), "sep=")
	if !ok || sep == "" || sep[0] == '"' || sep[0] > '~' || strings.Trim(sep[1:], separators+`" `) != "" {
		return "", false
	}
	return sep[:1], true
}

func isBlankLine(line string) bool { return text.Trim(strings.Trim(line, separators+`"`)) == "" }

// findHeader fills in the table's titles and header, and returns a scanner for the rest.
func (t *table) findHeader(at scanner, isHeader headerTest) (below scanner, found bool) {
	var titles []record
	for at.more() && len(titles) < maxTitles {
		here := at
		line := at.skipLine()
		if isBlankLine(line) {
			continue
		}
		seps := headerSeparators(here, isHeader)
		if len(seps) == 0 {
			titles = append(titles, record{line: here.line, cells: firstRow(line, separators)})
			continue
		}

		t.titles, t.header.line = titles, here.line
		if len(seps) > 1 {
			t.header.err = fault.New(fault.Input, "the header %s could be split at %q or at %q", text.Quote(line), seps[0], seps[1]).
				Hint(`name the separator on a first line, such as "sep=;"`)
			return here, true
		}
		here.seps = seps[0]
		cells, err := here.next()
		t.header.cells, t.header.err = slices.Clone(cells), err
		return here, true
	}
	return scanner{}, false
}

// headerSeparators returns the separators under which the next row is a header. A header of one
// column shows no separator, so all stay possible.
func headerSeparators(at scanner, isHeader headerTest) []string {
	rest := at.rest[:min(len(at.rest), maxHeaderBytes)]
	cells := firstRow(rest, at.seps)
	if len(cells) == 1 && isHeader(cells) {
		return []string{at.seps}
	}
	var found []string
	for _, sep := range at.seps {
		if isHeader(firstRow(rest, string(sep))) {
			found = append(found, string(sep))
		}
	}
	return found
}

// firstRow has no cells if the row does not parse.
func firstRow(s, seps string) []string {
	trial := scanner{rest: s, seps: seps}
	cells, _ := trial.next()
	return cells
}

// scanRecords yields the rows. A last one is refused if the file ends inside it and it is the only one
// with fewer cells than the header.
func (t *table) scanRecords(rows *scanner, yield func(record) bool) {
	whole, short := 0, 0
	for rows.more() {
		r := record{line: rows.line}
		r.cells, r.err = rows.next()
		if r.err == nil && len(r.cells) == 0 {
			continue
		}
		if rows.width() >= len(t.header.cells) {
			whole++
		} else {
			short++
		}
		isLast := t.unterminated && !rows.more()
		if r.err == nil && isLast && rows.width() < len(t.header.cells) && short == 1 && whole >= 2 {
			r.err = fault.New(fault.Input, "the file ends after %d of this row's %d cells, so it may be cut off", rows.width(), len(t.header.cells)).Hint(cutHint)
		}
		if !yield(r) || r.err != nil {
			return
		}
	}
}

const cutHint = "fetch or save the list again; if the row is whole, end it with a line break"
