package cli

import (
	"fmt"
	"os"
	"strings"
	"sync"

	"github.com/schollz/progressbar/v3"

	"github.com/rfidctl/rfidctl/internal/batch"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// streams reports whether stdout gets JSON lines.
func (l *line) streams() bool { return l.console.JSON || !ui.IsTerminal(l.console.Out) }

// A listedID is an id, and its line if it is in a list.
type listedID struct {
	ID   string `json:"id,omitempty"`
	EPC  string `json:"epc,omitempty"`
	Line int    `json:"line,omitempty"`
}

func listed(id tagid.ID, line int) listedID {
	epc, _ := id.EPC()
	return listedID{id.String(), epc, line}
}

// A tagLine is the JSON for one tag, or in a dry run for one row.
type tagLine struct {
	Status batch.Status `json:"status"`
	listedID
	Reader string            `json:"reader,omitempty"`
	Values map[string]string `json:"values,omitempty"`
	Result class.Result      `json:"result,omitempty"` // of a call
	Repeat bool              `json:"repeat,omitempty"` // the object had applied the call before a tear
	Error  *failure          `json:"error,omitempty"`
}

// A display is what the operator sees during a run: a line for each tag, above the prompt and the bar.
type display struct {
	*line
	expected int

	mu  sync.Mutex
	bar *progressbar.ProgressBar // nil unless stderr is a terminal
}

func (l *line) newDisplay(expected int) *display { return &display{line: l, expected: expected} }

func (s *display) start() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.readers.IsMock() {
		s.console.Note("Present the tags one after another. Ctrl-C ends the run.")
	}
	if !ui.IsTerminal(s.console.Err) || s.settings.trace || os.Getenv("TERM") == "dumb" {
		return
	}
	total := s.expected
	if total == 0 {
		total = -1 // a spinner
	}
	s.bar = progressbar.NewOptions(total,
		progressbar.OptionSetWriter(s.console.Err), progressbar.OptionSetDescription("Present the first tag"),
		progressbar.OptionSetWidth(12), progressbar.OptionShowCount(), progressbar.OptionShowIts(), progressbar.OptionSetItsString("tags"),
		progressbar.OptionSetPredictTime(true), progressbar.OptionSetSpinnerChangeInterval(0),
		progressbar.OptionSetRenderBlankState(true), progressbar.OptionClearOnFinish())
}

// above runs write with the bar out of its way, and then draws the bar again under prompt. A bar that
// cannot be drawn is no reason to stop a line.
func (s *display) above(write func(), done int, prompt string) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.bar == nil {
		write()
		return
	}
	_ = s.bar.Clear()
	write()
	if done > 0 {
		_ = s.bar.Add(done)
	}
	s.bar.Describe(prompt)
}

const promptNext = "Present the next tag"

func (s *display) warn(message string) { s.above(func() { s.console.Warn(message) }, 0, promptNext) }

func (s *display) close() {
	if s.bar != nil {
		_ = s.bar.Clear()
	}
}

func (s *display) result(r batch.Result, more bool) {
	done, prompt := 0, promptNext
	switch {
	case !more:
		prompt = "Finishing"
	case r.Left():
		prompt = "Present it again"
	case r.Status == batch.SetAside:
		prompt = "Set it aside; next tag"
	}
	if r.Status == batch.Done {
		done = 1
	}
	s.above(func() { s.writeResult(r) }, done, prompt)
}

func (s *display) writeResult(r batch.Result) {
	entry := tagLine{Status: r.Status, listedID: listed(r.ID, r.Line), Reader: r.Where, Error: failureOf(r.Err)}
	words, how := []string{entry.ID, entry.EPC}, ui.Yellow
	if r.Answer != nil {
		entry.Result, entry.Repeat = r.Answer.Result, r.Answer.Repeat
		for _, value := range r.Answer.Result {
			words = append(words, value.Name+"="+value.String())
		}
	}
	switch r.Status {
	case batch.Done:
		how = ui.Green
	case batch.Already:
		words = append(words, "(presented before)")
	case batch.Spare:
		words = append(words, "left blank: the list has no free id")
	case batch.SetAside:
		words, how = []string{whySetAside(r)}, ui.Red
	}
	said := strings.Join(trimmed(words), "  ")
	if !s.streams() {
		s.console.Write(fmt.Appendf(nil, "%s  %s\n", ui.Paint(s.console.Out, how, fmt.Sprintf("%-9s", r.Status)), text.Escape(said)))
		return
	}
	s.console.JSONLine(entry)
	// The operator cannot see a stdout that goes to a file or a pipe.
	if r.Err != nil && !ui.IsTerminal(s.console.Out) {
		s.console.Tell(ui.Red, "set aside: ", said)
	}
}

func whySetAside(r batch.Result) string {
	return strings.Join(trimmed([]string{r.ID.String(), r.Where + ":", failureOf(r.Err).Message}), "  ")
}

// recall repeats the last few tags that were set aside, whose lines may have scrolled away.
func (l *line) recall(setAside []batch.Result) {
	const most = 10
	earlier := len(setAside) - most
	if earlier > 0 {
		l.console.Say("  (%d earlier)", earlier)
		setAside = setAside[earlier:]
	}
	for _, r := range setAside {
		l.console.Say("  %s", whySetAside(r))
	}
}

// A runSummary is the last line of a run.
type runSummary struct {
	Done     int            `json:"done"`
	Already  int            `json:"already"`
	Spare    int            `json:"spare"`
	SetAside int            `json:"set_aside"`
	IDs      *listState     `json:"ids,omitempty"`
	Delivery *deliveryState `json:"delivery,omitempty"`
	File     string         `json:"file,omitempty"` // the shipment's hand-over
}

// summarise ends a run's output. summary has what only the job knows, and gets the counts from t.
func (l *line) summarise(t batch.Tally, summary runSummary) {
	summary.Done, summary.Already, summary.Spare, summary.SetAside = t.Done, t.Already, t.Spare, len(t.SetAside)
	say := l.console.Say
	if l.streams() {
		l.console.JSONLine(map[string]runSummary{"summary": summary})
		say = l.console.Note
	}
	spare := ui.Choose(t.Spare > 0, fmt.Sprintf(", %d left blank", t.Spare), "")
	say("%s %s, %d already done, %d set aside%s.", ui.Counted(t.Done, "tag"), l.verb, t.Already, len(t.SetAside), spare)
	if !l.streams() {
		l.recall(t.SetAside)
	}
	if ids := summary.IDs; ids != nil {
		say("The list is %sfinished. %s", ui.Choose(ids.Free+len(ids.Unfinished) > 0, "not ", ""), ids)
	}
	if summary.Delivery != nil {
		say("%s", summary.Delivery)
	}
	if summary.File != "" {
		say("The recipient claims the shipment with the file %s.", summary.File)
	}
}
