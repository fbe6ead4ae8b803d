package idlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// What Options must settle before a list can be read.
const (
	ReasonWhichColumn fault.Reason = "which-column" // with a Choice as details, if two columns could be meant
	ReasonWhichSheet  fault.Reason = "which-sheet"
	ReasonEncoding    fault.Reason = "list-encoding" // with a bool as details: whether a code page was named
)

// A Choice is the headings of two columns that could each hold the ids.
type Choice struct{ Own, Rival string }

// Problems are the details of a list's error: one error for each of its lines, each with its own cure.
type Problems []error

// maxProblems is how many problems one error lists.
const maxProblems = 10

type problem struct {
	line int
	err  error
}

type problems []problem

// full reports whether there are more problems than will be shown.
func (ps problems) full() bool { return len(ps) > maxProblems }

func (ps *problems) add(line int, err error) { *ps = append(*ps, problem{line, err}) }

func (ps *problems) addf(line int, hint, format string, args ...any) {
	ps.add(line, fault.New(fault.Input, format, args...).Hint("%s", hint))
}

// report makes one error of the problems, with the reason of the first.
func (ps problems) report(name, unit string) error {
	slices.SortStableFunc(ps, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var lines []string
	var shown Problems
	for _, p := range ps[:min(len(ps), maxProblems)] {
		lines = append(lines, text.Escape(fmt.Sprintf("%s: %s %d: %v", name, unit, p.line, p.err)))
		shown = append(shown, p.err)
	}
	if ps.full() {
		lines = append(lines, fmt.Sprintf("there are more problems than these %d", maxProblems))
	}
	err := fault.New(fault.Input, "%s", strings.Join(lines, "\n")).With(shown)
	if fault.KindOf(shown[0]) != fault.Input {
		return err
	}
	return err.Because(fault.ReasonOf(shown[0]))
}

// withHint gives err a hint, unless it has one or a reason of its own to be advised on.
func withHint(err error, hint string) error {
	if err == nil || fault.Advise(err, func(reason fault.Reason) string { return string(reason) }) != "" {
		return err
	}
	return fault.New(fault.Input, "%w", err).Hint("%s", hint)
}
