package ledger

import (
	"context"
	"encoding/csv"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

var exportHeader = []string{
	"id", "epc", "state", "flagged", "classes",
	"arrival", "arrived_at", "from_name", "from_id", "from_handover",
	"departure", "departed_at", "to_name", "to_id", "to_handover",
}

// Export writes CSV with a row for each id: its state, the classes installed, its latest arrival,
// and its departure if it has left since. A spreadsheet finds no formula in it and, thanks to their
// 0x, takes no id for a number. The file reads back as an id list.
func (l *Ledger) Export(ctx context.Context, w io.Writer) error {
	out := csv.NewWriter(w)
	if err := out.Write(exportHeader); err != nil {
		return err
	}
	if err := l.Each(ctx, func(h History) error { return out.Write(exportRow(h)) }); err != nil {
		return err
	}
	out.Flush()
	return out.Error()
}

func exportRow(h History) []string {
	var arrival, departure Event
	var classes []string
	for _, e := range h.Events {
		switch {
		case e.departs():
			departure = e
		case e.Kind != Installed:
			arrival, departure = e, Event{}
		case !slices.Contains(classes, e.Class):
			classes = append(classes, e.Class)
		}
	}
	epc, _ := h.ID.EPC()
	return slices.Concat(
		[]string{hexCell(h.ID), epc, text.Cell(string(h.State)), strconv.FormatBool(h.Flagged), text.Cell(strings.Join(classes, " "))},
		eventCells(arrival), eventCells(departure))
}

func eventCells(e Event) []string {
	when := ""
	if e.Kind != "" {
		when = e.Time.Format(time.RFC3339)
	}
	return []string{text.Cell(string(e.Kind)), when, text.Cell(e.PeerName), hexCell(e.PeerID), hexCell(e.Handover)}
}

func hexCell(b []byte) string {
	if len(b) == 0 {
		return ""
	}
	return fmt.Sprintf("%#x", b)
}
