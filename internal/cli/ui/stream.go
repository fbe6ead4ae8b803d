package ui

import (
	"bufio"
	"bytes"
	"encoding/csv"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// This file has the output that is written piece by piece, so that a long list need not fit in memory.

// stdout is the console's stdout as an io.Writer.
type stdout struct{ console *Console }

func (s stdout) Write(b []byte) (int, error) {
	s.console.Write(b)
	if err := s.console.OutputError(); err != nil {
		return 0, err
	}
	return len(b), nil
}

// JSONArray prints, as the command's result, an array of the values that fill adds. If fill fails after
// the first, the array is left open, so that no program takes it for whole.
func (c *Console) JSONArray(fill func(add func(any) error) error) error {
	out := bufio.NewWriter(stdout{c})
	defer out.Flush()
	separator := "["
	err := fill(func(value any) error {
		c.hasResult = true
		_, err := out.WriteString(separator + string(bytes.TrimSpace(encodeJSON(value, false))))
		separator = ","
		return err
	})
	if err != nil {
		return err
	}
	if !c.hasResult {
		return c.Print([]any{}, nil)
	}
	_, err = out.WriteString("]\n")
	return err
}

// A CSV prints rows in which a spreadsheet finds no formula.
type CSV struct{ out *csv.Writer }

// CSV begins to print CSV. The caller flushes it.
func (c *Console) CSV(header ...string) CSV {
	out := CSV{csv.NewWriter(stdout{c})}
	cells := make([]any, len(header))
	for i, name := range header {
		cells[i] = name
	}
	_ = out.Add(cells...) // OutputError keeps any failure
	return out
}

// Add prints a row.
func (c CSV) Add(cells ...any) error {
	row := make([]string, len(cells))
	for i, cell := range cells {
		row[i] = text.Cell(fmt.Sprint(cell))
	}
	return c.out.Write(row)
}

// Flush prints the rows that are still buffered.
func (c CSV) Flush() { c.out.Flush() }
