package fault

import (
	"errors"
	"fmt"
	"io"
	"testing"
)

func TestReasonOf(t *testing.T) {
	spent := New(Refused, "spent").Because("spent")
	for _, c := range []struct {
		err  error
		want Reason
	}{
		{io.EOF, ReasonFailed},
		{New(Input, "bad"), ReasonBadInput},
		{spent, "spent"},
		{fmt.Errorf("call: %w", spent.With(7).Hint("ask again")), "spent"},
		{spent.Because("revoked"), "revoked"},
		{New(Torn, "%w", spent), ReasonTorn},
	} {
		if got := ReasonOf(c.err); got != c.want {
			t.Errorf("ReasonOf(%v) = %q, want %q", c.err, got, c.want)
		}
	}
	for kind := Other; kind <= Torn; kind++ {
		if ReasonOf(New(kind, "any")) == "" {
			t.Errorf("kind %d has no default reason", kind)
		}
	}
}

func TestDetailsAreFoundByType(t *testing.T) {
	base := New(Refused, "no token")
	err := fmt.Errorf("call: %w", base.With("pay").With(7))
	if method, ok := DetailsOf[string](err); !ok || method != "pay" {
		t.Errorf("got %q, %v", method, ok)
	}
	if _, ok := DetailsOf[bool](err); ok {
		t.Error("found details that were never given")
	}
	if !errors.Is(err, base) {
		t.Error("details hide the error")
	}
}

func TestOutermostAdviceWins(t *testing.T) {
	adviceFor := func(reason Reason) string { return map[Reason]string{"known": "advice"}[reason] }
	hinted := New(Input, "bad").Hint("inner")
	for want, err := range map[string]error{
		"advice": hinted.Because("known"),
		"inner":  hinted.Because("unknown"),
		"outer":  hinted.Because("known").Hint("outer"),
		"":       io.EOF,
	} {
		if got := Advise(err, adviceFor); got != want {
			t.Errorf("got %q, want %q", got, want)
		}
	}
}
