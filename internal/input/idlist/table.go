package idlist

import (
	"iter"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// maxTitles is how many lines with text may stand above the header.
const maxTitles = 100

// A table is a list's rows, from whichever kind of file.
type table struct {
	titles  []record
	header  record           // has no cells if the list is one id a line
	records iter.Seq[record] // below the header, without the empty ones
	unit    string           // what the file's user calls a record

	unterminated bool // the text does not end with a line end, as a file that was cut off would not
	doubts       []error
	close        func()
}

// A record is one row of a table.
type record struct {
	line  int
	cells []string      // without the empty ones at the end; good only until the next record
	flaws map[int]error // by column: why a cell cannot be trusted, which matters only if it is used
	err   error         // the row is unreadable, and no more follow
}

func (r record) cell(column int) string {
	if column < len(r.cells) {
		return r.cells[column]
	}
	return ""
}

// The first bytes of the files that spreadsheets save.
const (
	zipMagic = "PK\x03\x04"
	oleMagic = "\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"
)

const saveAs = `save it as an .xlsx workbook without a password, or as "CSV UTF-8"`

func openTable(source Source) (*table, error) {
	name := text.Escape(source.Name)
	switch {
	case strings.HasPrefix(source.Content, zipMagic):
		return openWorkbook(source)
	case strings.HasPrefix(source.Content, oleMagic):
		return nil, fault.New(fault.Input, "%s is an Excel workbook in the old .xls format, or has a password", name).Hint(saveAs)
	case source.Sheet != "":
		return nil, fault.New(fault.Input, "%s is text and not a workbook, so it has no sheet %s", name, text.Quote(source.Sheet)).
			Hint("name no sheet, or give the workbook itself")
	}
	decoded, err := decode(source)
	if err != nil {
		return nil, err
	}
	return openCSV(decoded, source.Options), nil
}
