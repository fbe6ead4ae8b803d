package cli

import (
	"cmp"
	"context"
	"errors"
	"regexp"
	"strings"
	"sync"

	"github.com/rfidctl/rfidctl/internal/cli/advice"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
)

var exitCodes = map[fault.Kind]int{
	fault.Other: 1, fault.Input: 2, fault.Locked: 3, fault.NoTag: 4, fault.Refused: 5, fault.Torn: 6,
}

// A failure is an error in JSON. Its message says what happened and then what to do.
type failure struct {
	Code      int          `json:"code"`
	Message   string       `json:"message"`
	Reason    fault.Reason `json:"reason"`
	RequestID string       `json:"request_id,omitempty"` // of a call whose outcome is unknown
}

// misplaced matches the secrets that an error could quote because they were given in the wrong place:
// an age identity, and the password of a database URL.
var misplaced = sync.OnceValue(func() *regexp.Regexp {
	return regexp.MustCompile(`(?i)(AGE-SECRET-KEY-)[0-9A-Z-]+|(password=)[^&\s"]+|(://[^\s:/"]*:)(?:[^\s"]*@|[^\s"]*"\.\.\.)`)
})

// wordsOf returns what happened and what to do, without any such secret.
func wordsOf(err error) (what, hint string) {
	return misplaced().ReplaceAllString(err.Error(), "$1$2$3..."), advice.For(err)
}

// failureOf returns err as JSON shows it, or nil if err is.
func failureOf(err error) *failure {
	if err == nil {
		return nil
	}
	what, hint := wordsOf(err)
	f := &failure{Code: exitCodes[fault.KindOf(err)], Reason: fault.ReasonOf(err), Message: what}
	if hint != "" {
		f.Message += "; " + hint
	}
	if torn, ok := errors.AsType[*gate.TornError](err); ok {
		f.RequestID = torn.Request.ID
	}
	return f
}

// exit reports err, if there is one, and returns the exit code.
func exit(console *ui.Console, err error) int {
	err = cmp.Or(err, console.OutputError())
	if err == nil {
		return 0
	}
	if errors.Is(err, context.Canceled) {
		err = ui.ErrInterrupted
	}
	what, hint := wordsOf(err)
	for line := range strings.Lines(what) {
		console.Tell(ui.Red, "rfidctl: ", strings.TrimSuffix(line, "\n"))
	}
	for line := range strings.Lines(hint) {
		console.Tell(ui.Bold, "hint: ", strings.TrimSuffix(line, "\n"))
	}
	f := failureOf(err)
	if console.JSON && !console.HasResult() && console.OutputError() == nil {
		about, _ := errors.AsType[tagError](err)
		console.JSONLine(struct {
			Error *failure `json:"error"`
			ID    string   `json:"id,omitempty"`
		}{f, about.id})
	}
	return f.Code
}
