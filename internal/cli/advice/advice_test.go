package advice

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
)

func TestForPrefersTheReasonAndFallsBackOnTheHint(t *testing.T) {
	kept := tables
	t.Cleanup(func() { tables = kept })
	tables = []table{{
		"fixed":    say("try again"),
		"detailed": from(func(name string) string { return "ask " + name }),
	}}
	hinted := fault.New(fault.Refused, "no").Hint("a hint")
	for _, c := range []struct {
		err  error
		want string
	}{
		{hinted.Because("fixed"), "try again"},
		{hinted.Because("detailed").With("the venue"), "ask the venue"},
		{hinted.Because("detailed"), "a hint"},
		{hinted.Because("unknown"), "a hint"},
	} {
		if got := For(c.err); got != c.want {
			t.Errorf("got %q, want %q", got, c.want)
		}
	}
}

func TestNoReasonIsInTwoTables(t *testing.T) {
	seen := map[fault.Reason]bool{}
	for _, wing := range tables {
		for reason := range wing {
			if seen[reason] {
				t.Errorf("%s has advice twice", reason)
			}
			seen[reason] = true
		}
	}
}
