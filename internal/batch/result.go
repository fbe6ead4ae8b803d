package batch

import (
	"bytes"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// Status is what became of a tag.
type Status string

// The statuses.
const (
	Done     Status = "done"
	Already  Status = "already"   // it was done before
	Spare    Status = "spare"     // it was left blank, because the list has no id for it
	SetAside Status = "set-aside" // it failed, or does not belong in this run
)

// A Result is one presentation of one tag.
type Result struct {
	Where  string
	Status Status
	ID     tagid.ID // if the tag got far enough to have or show one
	Line   int      // of that id in the list, if it is in one
	Err    error    // for SetAside
	// Answer is what a call gave, if one was made at this presentation.
	Answer *domain.Answer

	marker tagid.ID // what a tag shows until it has its id; see Provision
}

func (r Result) sameTag(other Result) bool {
	sameID := r.ID != nil && bytes.Equal(r.ID, other.ID)
	sameMarker := r.marker != nil && bytes.Equal(r.marker, other.marker)
	return sameID || sameMarker
}

// Left reports whether the tag only left too soon, so that presenting it again will finish it.
func (r Result) Left() bool {
	return fault.KindOf(r.Err) == fault.Torn || errors.Is(r.Err, apdu.ErrRemoved) || errors.Is(r.Err, session.ErrGarbled)
}

// A Tally counts a run's tags.
type Tally struct {
	Done, Already, Spare int
	// SetAside leaves out a tag that left too soon and was seen to be finished later.
	SetAside []Result

	anyLeft bool // spares a search of SetAside for each tag
}

func (t *Tally) count(r Result) {
	if t.anyLeft {
		t.SetAside = slices.DeleteFunc(t.SetAside, func(earlier Result) bool { return earlier.sameTag(r) && earlier.Left() })
	}
	switch r.Status {
	case Done:
		t.Done++
	case Already:
		t.Already++
	case Spare:
		t.Spare++
	case SetAside:
		t.SetAside = append(t.SetAside, r)
		t.anyLeft = t.anyLeft || r.Left()
	}
}

// Err reports the tags that were set aside, if there are any. Its kind is theirs if they agree.
func (t Tally) Err() error {
	if len(t.SetAside) == 0 {
		return nil
	}
	what := "tags were"
	if len(t.SetAside) == 1 {
		what = "tag was"
	}
	kind, hint := fault.Other, "each one's error says what to do with it"
	switch {
	case t.all(Result.Left):
		kind, hint = fault.Torn, "run the same command again, and present the same tags"
	case t.all(func(r Result) bool { return fault.KindOf(r.Err) == fault.Refused }):
		kind = fault.Refused
	}
	return fault.New(kind, "%d %s set aside", len(t.SetAside), what).Hint("%s", hint)
}

func (t Tally) all(are func(Result) bool) bool {
	return !slices.ContainsFunc(t.SetAside, func(r Result) bool { return !are(r) })
}
