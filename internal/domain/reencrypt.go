package domain

import (
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// Reencrypt re-encrypts every identifier on the tag, and returns how many. Entries that a reader
// spoiled are left alone, and reported in the error once the others are done.
func (t *Tap) Reencrypt() (Outcome, int, error) {
	s, err := t.owner()
	if err != nil {
		return Outcome{}, 0, err
	}
	out := Outcome{ID: s.ID}
	var entries []session.Entry
	count, spoiled, err := s.ReencryptEach(func(e session.Entry) { entries = append(entries, e) })
	if err != nil {
		return out, count, explain(err, nil)
	}
	err = t.warnOfUngranted(s, entries)
	if err != nil || len(spoiled) == 0 {
		return out, count, explain(err, nil)
	}
	var names []string
	for _, e := range spoiled {
		names = append(names, t.d.view().label(e.Domain))
	}
	return out, count, fault.New(fault.Other,
		"re-encrypted %d identifiers, but not the spoiled one of %s: it holds an invalid or identity element, which makes the tag traceable",
		count, strings.Join(names, " and of ")).Because(ReasonSpoiledEntry)
}
