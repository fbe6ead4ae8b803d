package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A sighting is the line that `tag watch` prints for one card.
type sighting struct {
	Time   string `json:"time"`
	Reader string `json:"reader"`
	Status string `json:"status"`
	*domain.Identity
	// callResult is the last call's, once all have been answered.
	*callResult
	// Calls has each call that was answered, if the gate makes several. A later one may have failed.
	Calls       []namedResult `json:"calls,omitempty"`
	Reencrypted int           `json:"reencrypted,omitempty"`
	Error       *failure      `json:"error,omitempty"`
}

type namedResult struct {
	Class  string `json:"class"`
	Method string `json:"method"`
	*callResult
}

const statusHeld = "held"

var statuses = map[fault.Kind]string{
	fault.Other: "failed", fault.Input: "failed", fault.Locked: "failed",
	fault.NoTag: "unread", fault.Refused: "refused", fault.Torn: "torn",
}

func sightingOf(visit gate.Visit, reader string, now time.Time, severalCalls bool) sighting {
	line := sighting{Time: now.UTC().Format(time.RFC3339), Reader: reader, Status: "ok", Identity: visit.Identity, Reencrypted: visit.Reencrypted}
	switch {
	case visit.Err != nil:
		line.Status = statuses[fault.KindOf(visit.Err)]
		line.Error = failureOf(visit.Err)
	case visit.Held:
		line.Status = statusHeld
	case len(visit.Sales) > 0:
		line.callResult = resultOfCall(visit.Sales[len(visit.Sales)-1])
	}
	if severalCalls {
		for _, sale := range visit.Sales {
			line.Calls = append(line.Calls, namedResult{sale.Request.Class.Name, sale.Request.Method, resultOfCall(sale)})
		}
	}
	return line
}

func printSighting(console *ui.Console, line sighting) {
	if console.JSON {
		console.JSONLine(line)
		return
	}
	var words []string
	if line.Identity != nil {
		words = append(words, line.ID)
	}
	if line.Reencrypted > 0 {
		words = append(words, "re-encrypted "+ui.Counted(line.Reencrypted, "identifier"))
	}
	for _, call := range line.Calls {
		words = append(words, call.Class+"."+call.Method+":")
		words = append(words, call.words()...)
	}
	if line.callResult != nil && len(line.Calls) == 0 {
		words = append(words, line.words()...)
	}
	style := ui.Green
	switch {
	case line.Error != nil:
		style = ui.Red
		words = append(words, line.Error.Message)
	case line.Status == statusHeld:
		style = ui.Yellow
		words = append(words, "(served just now, and not charged again)")
	}
	status := ui.Paint(console.Out, style, fmt.Sprintf("%-7s", line.Status))
	console.Write(fmt.Appendf(nil, "%s  %s  %s\n", line.Time, status, text.Escape(strings.Join(trimmed(words), "  "))))
}

// words gives a result as NAME=VALUE, for one line.
func (r *callResult) words() (words []string) {
	for _, value := range r.Result {
		words = append(words, value.Name+"="+ui.ShellWord(strings.ReplaceAll(value.String(), "\n", "; ")))
	}
	if r.Repeat {
		words = append(words, "(applied by an earlier tap)")
	}
	return words
}
