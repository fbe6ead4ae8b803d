package ui

import (
	"bytes"
	"fmt"
	"strings"

	"github.com/rivo/uniseg"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A Table is rows of cells, printed in aligned columns.
type Table [][]string

// Add appends a row.
func (t *Table) Add(cells ...any) {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = text.Escape(fmt.Sprint(cell))
	}
	*t = append(*t, row)
}

// Table prints rows under a header, if there is one.
func (c *Console) Table(rows Table, header ...string) {
	const gap = 2
	if len(header) > 0 {
		rows = append(Table{header}, rows...)
	}
	// Widths are in terminal cells, of which a CJK character takes two.
	widths := map[int]int{}
	for _, row := range rows {
		for i, cell := range row {
			widths[i] = max(widths[i], uniseg.StringWidth(cell))
		}
	}
	var out bytes.Buffer
	for n, row := range rows {
		var line strings.Builder
		for i, cell := range row {
			line.WriteString(cell + strings.Repeat(" ", widths[i]+gap-uniseg.StringWidth(cell)))
		}
		style := Plain
		if n == 0 && len(header) > 0 {
			style = Bold
		}
		out.WriteString(Paint(c.Out, style, strings.TrimRight(line.String(), " ")) + "\n")
	}
	c.Write(out.Bytes())
}

// List prints a list as JSON or as a table. With no rows it prints the note ifEmpty instead.
func (c *Console) List(value any, rows Table, ifEmpty string, header ...string) error {
	return c.Print(value, func() {
		if len(rows) == 0 {
			c.Note("%s", ifEmpty)
			return
		}
		c.Table(rows, header...)
	})
}
