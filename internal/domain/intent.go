package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/intent"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// An Outcome is the result of a change of ownership or access.
type Outcome struct {
	ID      tagid.ID
	Already bool // an earlier run had made the change
	Flagged bool // the ledger has seen this id arrive twice
}

func (t *Tap) intents() intent.Folder {
	return intent.Folder{KeyStore: t.d.store.Path(), Self: t.d.self, Now: t.now.Go()}
}

// intent names one change to one tag.
func (t *Tap) intent(tag tagid.ID, change string, details ...[]byte) intent.Intent {
	if t.Untracked {
		return intent.Unnoted(tag)
	}
	return t.intents().For(tag, change, details...)
}

// remove makes a change that the tag refuses with NOT_FOUND when it is repeated. If an earlier run's
// intent is open, that refusal means that it got through.
func remove(in intent.Intent, change func() error) (already bool, err error) {
	err = in.Around(change, nil)
	if in.Open && session.Refused(err, protocol.NotFound) {
		return true, in.Finish(nil)
	}
	return false, err
}

// errAged refuses to answer for a change with an aged note of the same one, which has now been closed.
func errAged(in intent.Intent, change string) error {
	return fault.New(fault.Refused, "the same %s was cut short on %s and had got through, so nothing was changed now", change, protocol.TimeOf(in.Noted)).
		Because(ReasonAgedNote)
}

// record puts an event in the ledger, and notes the ledger's verdict in out.
func (t *Tap) record(out *Outcome, event ledger.Event) error {
	if t.Record == nil {
		return nil
	}
	event.Time = t.now.Go()
	flagged, err := t.Record(out.ID, event)
	if err != nil {
		return fault.New(fault.Other, "the tag was changed, but the ledger was not: %w", err).Because(ReasonNotRecorded)
	}
	out.Flagged = flagged
	return nil
}

// recorder puts record off, for an intent to run once its change is made.
func (t *Tap) recorder(out *Outcome, event ledger.Event) func() error {
	return func() error { return t.record(out, event) }
}
