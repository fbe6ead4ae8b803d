package idlist

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

const separators = ",;\t|"

// scanner splits CSV into rows. encoding/csv will not do: its strict mode refuses ="0012" and
// spaces around quotes, and its lazy mode lets one stray quote swallow the rows that follow.
type scanner struct {
	rest  string
	line  int    // of the start of rest
	seps  string // any of these ends a cell
	cells []string
}

func (s *scanner) more() bool { return s.rest != "" }

// next returns the next row without its trailing empty cells. The slice is reused.
func (s *scanner) next() ([]string, error) {
	s.cells = s.cells[:0]
	ends, filled := s.seps+"\n", 0
	for end := byte(0); end != '\n'; {
		if len(s.cells) == MaxColumns {
			return nil, fault.New(fault.Input, "the row has more than %d columns", MaxColumns).Hint(shapeHint)
		}
		cell, err := s.cell(ends)
		if err != nil {
			return nil, err
		}
		s.cells = append(s.cells, cell)
		if cell != "" {
			filled = len(s.cells)
		}
		if s.rest == "" {
			break
		}
		end, s.rest = s.rest[0], s.rest[1:]
	}
	s.line++
	return s.cells[:filled], nil
}

// width is how many cells the last row had, empty ones included.
func (s *scanner) width() int { return len(s.cells) }

// cell reads up to one of ends, or the end of the text.
func (s *scanner) cell(ends string) (string, error) {
	start := s.rest
	plain := s.until(ends)
	if !strings.HasPrefix(plain, `"`) && !strings.HasPrefix(plain, `="`) {
		return plain, nil
	}
	_, body, _ := strings.Cut(start, `"`)
	n := closingQuote(body)
	if n >= 0 {
		s.rest = body[n+1:]
	}
	if n < 0 || s.until(ends) != "" {
		return "", fault.New(fault.Input, "the quotes of the cell that starts %s do not pair up", text.Quote(plain)).
			Hint(`put the whole cell in double quotes, and double each quote inside it`)
	}
	s.line += strings.Count(body[:n], "\n")
	value := text.Trim(strings.ReplaceAll(body[:n], `""`, `"`))
	if plain[0] == '=' {
		value = `="` + value + `"`
	}
	return value, nil
}

func (s *scanner) until(ends string) string {
	n := strings.IndexAny(s.rest, ends)
	if n < 0 {
		n = len(s.rest)
	}
	head := s.rest[:n]
	s.rest = s.rest[n:]
	return text.Trim(head)
}

// closingQuote finds the first quote that is not doubled, or returns -1.
func closingQuote(s string) int {
	for i := 0; i < len(s); i++ {
		if s[i] != '"' {
			continue
		}
		if !strings.HasPrefix(s[i+1:], `"`) {
			return i
		}
		i++
	}
	return -1
}

// skipLine moves past one line, whatever its quotes, and returns it.
func (s *scanner) skipLine() string {
	var line string
	line, s.rest, _ = strings.Cut(s.rest, "\n")
	s.line++
	return line
}

// unwrap removes the marks that keep a spreadsheet from reading a cell as a number or a formula:
// ="0012" and '0012. An apostrophe before ordinary words, as in 's-Hertogenbosch, is kept.
func unwrap(cell string) (value string, marked bool) {
	if len(cell) >= 3 && strings.HasPrefix(cell, `="`) && strings.HasSuffix(cell, `"`) {
		return cell[2 : len(cell)-1], true
	}
	rest, hasApostrophe := strings.CutPrefix(cell, "'")
	if !hasApostrophe || rest == "" {
		return cell, false
	}
	numeric := strings.ContainsAny(rest, decimal) && strings.Trim(rest, decimal+"abcdefABCDEF.,:/+- ") == ""
	if numeric || strings.ContainsAny(rest[:1], "=+-@") {
		return rest, true
	}
	return cell, false
}
