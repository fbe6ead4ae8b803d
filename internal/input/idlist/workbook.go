package idlist

import (
	"archive/zip"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"path"
	"slices"
	"strings"

	"github.com/xuri/excelize/v2"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

const (
	// maxWholePart bounds each part of XML but the sheets, since excelize parses those whole.
	maxWholePart = 32 << 20
	// maxArea bounds the cells of a sheet, counting the empty ones before the last of each row.
	maxArea = 50_000_000
)

// A workbook is an open .xlsx file.
type workbook struct {
	name    string // for errors
	archive *zip.Reader
	file    *excelize.File
}

// openWorkbook finds the sheet and its header.
func openWorkbook(source Source) (t *table, err error) {
	w := &workbook{name: text.Escape(source.Name)}
	defer func() {
		// excelize trusts some of a file's indexes.
		if cause := recover(); cause != nil {
			err = w.damaged(fmt.Errorf("%v", cause))
		}
		if err != nil {
			w.close()
		}
	}()
	if err := w.open(source.Content); err != nil {
		return nil, err
	}
	s, err := w.chooseSheet(source.Sheet)
	if err != nil {
		return nil, err
	}

	t = &table{unit: "row"}
	next, stop := iter.Pull(w.records(s))
	t.close = func() {
		stop()
		w.close()
	}
	top := t.takeHeader(next, source.Options)
	t.records = func(yield func(record) bool) {
		for _, r := range top {
			if !yield(r) {
				return
			}
		}
		for r, more := next(); more && yield(r); {
			r, more = next()
		}
	}
	if s.hiddenRows > 0 {
		t.doubts = append(t.doubts, fault.New(fault.Input, "sheet %s has rows that are hidden or filtered out (%d), and they are read like the others",
			text.Quote(s.name), s.hiddenRows).Hint("to leave them out, copy the rows that show to a sheet of their own"))
	}
	return t, nil
}

func (w *workbook) open(content string) (err error) {
	w.archive, err = zip.NewReader(strings.NewReader(content), int64(len(content)))
	if err != nil {
		return w.damaged(err)
	}
	if err := w.checkParts(); err != nil {
		return err
	}
	w.file, err = excelize.OpenReader(strings.NewReader(content),
		excelize.Options{RawCellValue: true, UnzipSizeLimit: MaxUnpacked, UnzipXMLSizeLimit: w.inMemoryLimit()})
	if err != nil {
		return w.damaged(err)
	}
	return nil
}

// inMemoryLimit is the size above which excelize streams a part through a temporary file. That suits a
// sheet, but not the table of texts: if the disk is full, excelize gives a text's index in its place.
func (w *workbook) inMemoryLimit() int64 {
	limit := int64(1 << 20)
	for _, part := range w.archive.File {
		if partName(part.Name) == "xl/sharedstrings.xml" {
			limit = max(limit, int64(part.UncompressedSize64))
		}
	}
	return limit
}

func (w *workbook) close() {
	if w.file != nil {
		w.file.Close()
	}
}

func (w *workbook) damaged(cause error) error {
	return fault.New(fault.Input, "%s is not a whole Excel workbook: %s", w.name, text.Escape(cause.Error())).Hint("fetch it again, or " + saveAs)
}

// checkParts refuses another kind of archive, and one that is too large, before anything is unpacked.
// Go's zip reader holds each part to the size that it declares.
func (w *workbook) checkParts() error {
	tooLarge := func(what string, limit int) error {
		return fault.New(fault.Input, "%s %s unpacks to more than the limit of %d MiB", what, w.name, limit>>20).
			Hint(`copy the list to a workbook of its own, or save it as "CSV UTF-8"`)
	}
	var total uint64
	isWorkbook := false
	for _, part := range w.archive.File {
		name := partName(part.Name)
		isWorkbook = isWorkbook || strings.HasSuffix(name, "workbook.xml")
		total += min(part.UncompressedSize64, MaxUnpacked+1)
		if total > MaxUnpacked {
			return tooLarge("workbook", MaxUnpacked)
		}
		streamed := strings.HasPrefix(name, "xl/worksheets/sheet")
		isXML := path.Ext(name) == ".xml" || path.Ext(name) == ".rels"
		if isXML && !streamed && part.UncompressedSize64 > maxWholePart {
			return tooLarge("part "+text.Quote(part.Name)+" of workbook", maxWholePart)
		}
	}
	if !isWorkbook {
		return fault.New(fault.Input, "%s is a ZIP archive but no .xlsx workbook; it may be an .ods, .xlsb or Numbers file", w.name).Hint(saveAs)
	}
	return nil
}

// partName spells a part's name as all writers would agree to.
func partName(name string) string {
	return strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(name, `\`, "/"), "/"))
}

// chooseSheet returns the sheet of that name or, with none, the only visible one that has any value.
func (w *workbook) chooseSheet(wanted string) (*sheet, error) {
	names := w.file.GetSheetList()
	if wanted != "" {
		i := slices.IndexFunc(names, func(name string) bool { return strings.EqualFold(text.Trim(name), text.Trim(wanted)) })
		if i < 0 {
			return nil, fault.New(fault.Input, "workbook %s has no sheet %s; it has %s", w.name, text.Quote(wanted), quoteAll(names)).Because(ReasonWhichSheet)
		}
		return w.survey(names[i])
	}

	var filled []*sheet
	for _, name := range names {
		visible, _ := w.file.GetSheetVisible(name) // it fails only for a name that no spreadsheet allows
		if !visible {
			continue
		}
		s, err := w.survey(name)
		if err != nil {
			return nil, err
		}
		if s.lastRow > 0 {
			filled = append(filled, s)
		}
		if len(filled) > 1 {
			return nil, fault.New(fault.Input, "workbook %s has several sheets: %s", w.name, quoteAll(names)).Because(ReasonWhichSheet)
		}
	}
	if len(filled) == 0 {
		return nil, fault.New(fault.Input, "workbook %s holds no ids: its visible sheets are empty", w.name).Hint(shapeHint)
	}
	return filled[0], nil
}

func quoteAll(names []string) string {
	const most = 20
	var quoted []string
	for _, name := range names[:min(len(names), most)] {
		quoted = append(quoted, text.Quote(name))
	}
	return strings.Join(quoted, ", ")
}

// records yields a sheet's rows that have a value.
func (w *workbook) records(s *sheet) iter.Seq[record] {
	return func(yield func(record) bool) {
		rows, err := w.file.Rows(s.name)
		if err != nil {
			yield(record{line: 1, err: w.damaged(err)})
			return
		}
		defer rows.Close()
		formats := newFormats(w.file)
		notes := s.notes
		line := 0
		for rows.Next() {
			line++
			count := 0
			for count < len(notes) && int(notes[count].row) == line {
				count++
			}
			r := w.readRecord(rows, line, notes[:count], formats)
			notes = notes[count:]
			if r.err == nil && len(r.cells) == 0 {
				continue
			}
			if !yield(r) || r.err != nil {
				return
			}
		}
		if line < s.lastRow {
			yield(record{line: line + 1, err: w.damaged(errors.New("the sheet cannot be read beyond this row"))})
		}
	}
}

// readRecord reads the current row, and writes its numbers as a list in text would have them.
func (w *workbook) readRecord(rows *excelize.Rows, line int, notes []note, formats *formats) (r record) {
	r.line = line
	defer func() {
		if cause := recover(); cause != nil {
			r.err = w.damaged(fmt.Errorf("%v", cause))
		}
	}()
	cells, err := rows.Columns(excelize.Options{RawCellValue: true})
	if err := cmp.Or(err, rows.Error()); err != nil {
		return record{line: line, err: w.damaged(err)}
	}
	for _, n := range notes {
		at := int(n.column)
		if at >= len(cells) {
			continue
		}
		cells[at], err = formats.render(cells[at], n)
		if err == nil {
			continue
		}
		if r.flaws == nil {
			r.flaws = map[int]error{}
		}
		r.flaws[at] = err
	}
	for i, cell := range cells {
		cells[i] = text.Trim(cell)
		if cells[i] != "" || r.flaws[i] != nil {
			r.cells = cells[:i+1]
		}
	}
	return r
}

// takeHeader reads the top of a sheet, and returns those of its rows that are neither titles nor the header.
func (t *table) takeHeader(next func() (record, bool), options Options) []record {
	var top []record
	for len(top) < maxTitles {
		r, more := next()
		if !more {
			break
		}
		top = append(top, r)
	}
	for _, isHeader := range options.headerTests() {
		i := slices.IndexFunc(top, func(r record) bool { return isHeader(r.cells) })
		if i >= 0 {
			t.titles, t.header = top[:i], top[i]
			return top[i+1:]
		}
	}
	return top
}
