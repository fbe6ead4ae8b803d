package idlist

import (
	"cmp"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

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

func (ps problems) report(name string) error {
	slices.SortStableFunc(ps, func(a, b problem) int { return cmp.Compare(a.line, b.line) })
	var lines, hints []string
	for _, p := range ps[:min(len(ps), maxProblems)] {
		lines = append(lines, text.Escape(fmt.Sprintf("%s: line %d: %v", name, p.line, p.err)))
		if hint := fault.HintOf(p.err); !slices.Contains(hints, hint) {
			hints = append(hints, hint)
		}
	}
	if ps.full() {
		lines = append(lines, fmt.Sprintf("there are more problems than these %d", maxProblems))
	}
	return fault.New(fault.Input, "%s", strings.Join(lines, "\n")).Hint("%s", strings.Join(hints, "\n"))
}

// withHint gives err a hint if it has none.
func withHint(err error, hint string) error {
	if err == nil || fault.HintOf(err) != "" {
		return err
	}
	return fault.New(fault.Input, "%w", err).Hint("%s", hint)
}
