package idlist

import (
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"strconv"
	"strings"

	"github.com/xuri/excelize/v2"
)

// excelize streams a row's values, but does not say which are numbers or which formulas lack a result,
// and it takes a sheet that breaks off for one that ends. A survey of the sheet's XML finds all three.

// A sheet is what a survey has found.
type sheet struct {
	name       string
	notes      []note // in the order of rows and columns
	lastRow    int    // that has a value, or 0
	hiddenRows int
}

// A note marks a cell that is not plain text.
type note struct {
	row    int32 // from 1
	column int32 // from 0
	style  int32
	kind   cellKind
}

type cellKind uint8

const (
	textCell cellKind = iota
	numberCell
	booleanCell
	isoDateCell
	errorCell      // such as #N/A
	uncomputedCell // a formula that no spreadsheet has worked out
)

// kinds has the values of a cell's attribute t, from ECMA-376 part 1, 18.18.11. The others are text.
var kinds = map[string]cellKind{"": numberCell, "n": numberCell, "b": booleanCell, "d": isoDateCell, "e": errorCell}

func (w *workbook) survey(name string) (*sheet, error) {
	part, err := w.openSheet(name)
	if err != nil {
		return nil, w.damaged(err)
	}
	defer part.Close()
	calculation, err := w.file.GetCalcProps()
	if err != nil {
		return nil, w.damaged(err)
	}

	s := surveyor{sheet: sheet{name: name}, neverCalculated: calculation.FullCalcOnLoad != nil && *calculation.FullCalcOnLoad}
	decoder := xml.NewDecoder(part)
	for {
		token, err := decoder.RawToken() // much faster than Token, but leaves it to us to see that all elements end
		if errors.Is(err, io.EOF) && s.depth == 0 {
			return &s.sheet, nil
		}
		if err != nil {
			return nil, w.damaged(err)
		}
		if err := s.take(token); err != nil {
			return nil, w.damaged(err)
		}
	}
}

// openSheet follows the workbook's relationships to a sheet's XML.
func (w *workbook) openSheet(name string) (io.ReadCloser, error) {
	var id string
	for _, s := range w.file.WorkBook.Sheets.Sheet {
		if s.Name == name {
			id = s.ID
		}
	}
	links, linksName, err := w.openPart(func(name string) bool { return strings.HasSuffix(name, "workbook.xml.rels") })
	if err != nil {
		return nil, err
	}
	defer links.Close()
	var found struct {
		Relationship []struct {
			ID     string `xml:"Id,attr"`
			Target string `xml:"Target,attr"`
		}
	}
	if err := xml.NewDecoder(links).Decode(&found); err != nil {
		return nil, err
	}

	var target string
	for _, link := range found.Relationship {
		if link.ID == id {
			target = link.Target
		}
	}
	if !strings.HasPrefix(target, "/") {
		target = path.Join(path.Dir(linksName), "..", target)
	}
	part, _, err := w.openPart(func(name string) bool { return name == partName(target) })
	return part, err
}

func (w *workbook) openPart(wanted func(name string) bool) (content io.ReadCloser, name string, err error) {
	for _, part := range w.archive.File {
		if wanted(partName(part.Name)) {
			content, err = part.Open()
			return content, partName(part.Name), err
		}
	}
	return nil, "", errors.New("a part is missing")
}

// A surveyor walks through a sheet's XML.
type surveyor struct {
	sheet
	// neverCalculated says that a program wrote the workbook, and may have put 0 for each formula's result.
	neverCalculated bool

	depth, area int
	row, column int // of the cell at hand, from 1
	rowIsHidden bool

	cell                note
	cellType, value     string
	hasFormula, inValue bool
}

func (s *surveyor) take(token xml.Token) error {
	const deepest = 100
	switch token := token.(type) {
	case xml.StartElement:
		s.depth++
		if s.depth > deepest {
			return errors.New("its XML nests too deeply")
		}
		return s.start(token)
	case xml.CharData:
		if s.inValue && s.value == "" {
			s.value = strings.TrimSpace(string(token))
		}
	case xml.EndElement:
		s.depth--
		s.inValue = false
		if token.Name.Local == "c" {
			s.endCell()
		}
	}
	return nil
}

func (s *surveyor) start(element xml.StartElement) error {
	switch element.Name.Local {
	case "row":
		return s.startRow(element)
	case "c":
		return s.startCell(element)
	case "f":
		s.hasFormula = true
	case "v", "t":
		s.inValue = true
	}
	return nil
}

func (s *surveyor) startRow(element xml.StartElement) error {
	row := s.row + 1
	if number := attribute(element, "r"); number != "" {
		row, _ = strconv.Atoi(number) // 0 is refused below
	}
	if row <= s.row || row > excelize.TotalRows {
		return fmt.Errorf("the row after row %d is out of order", s.row)
	}
	s.row, s.column = row, 0
	s.rowIsHidden, _ = strconv.ParseBool(attribute(element, "hidden")) // absent is false
	return nil
}

func (s *surveyor) startCell(element xml.StartElement) error {
	column := s.column + 1
	if name := attribute(element, "r"); name != "" {
		column, _, _ = excelize.CellNameToCoordinates(name) // -1 is refused below
	}
	if s.row == 0 || column <= s.column || column > MaxColumns {
		return fmt.Errorf("a cell of row %d is out of order", s.row)
	}
	s.area += column - s.column
	if s.area > maxArea {
		return fmt.Errorf("a sheet spans more than the limit of %d cells", maxArea)
	}
	style, _ := strconv.ParseInt(attribute(element, "s"), 10, 32) // absent is the first style
	s.column, s.cellType, s.value, s.hasFormula = column, attribute(element, "t"), "", false
	s.cell = note{row: int32(s.row), column: int32(column - 1), style: int32(style), kind: kinds[s.cellType]}
	return nil
}

func (s *surveyor) endCell() {
	// A formula whose result is empty text has the type "str".
	noResult := s.value == "" && s.cellType != "str" || s.value == "0" && s.neverCalculated
	if s.hasFormula && noResult {
		s.cell.kind = uncomputedCell
	} else if s.value == "" {
		return
	}
	s.lastRow = s.row
	if s.rowIsHidden {
		s.hiddenRows++
		s.rowIsHidden = false // counted
	}
	if s.cell.kind != textCell {
		s.notes = append(s.notes, s.cell)
	}
}

func attribute(element xml.StartElement, name string) string {
	for _, a := range element.Attr {
		if a.Name.Local == name {
			return a.Value
		}
	}
	return ""
}
