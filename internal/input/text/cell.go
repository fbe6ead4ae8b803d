package text

import (
	"strings"
	"unicode"
)

// Cell makes s safe as a cell of a CSV file: it puts an apostrophe before whatever could start a formula.
// That is after a separator too, since a spreadsheet set to another separator splits the cell there in
// spite of its quotes.
func Cell(s string) string {
	var b strings.Builder
	atStart := true
	for _, r := range Escape(s) {
		if atStart && strings.ContainsRune("=+-@＝＋－＠", r) {
			b.WriteByte('\'')
		}
		b.WriteRune(r)
		atStart = strings.ContainsRune(",;|", r) || atStart && (r == '"' || unicode.IsSpace(r) || !unicode.IsGraphic(r))
	}
	return b.String()
}
