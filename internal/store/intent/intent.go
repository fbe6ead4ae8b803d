// Package intent notes a change to a tag before it is sent. If the tag leaves before it answers, the
// note lets the next attempt tell "I did this a moment ago" from "this was never possible".
//
// Intents hold no secret, so they are small files beside the key store, and noting one costs no
// passphrase work. docs/formats.md has the format.
//
// An intent is filed under a tag id, on one machine. A production line needs more: blank tags have no
// id, and may come back to another machine. So it keeps no intents, and marks the tag itself (domain.Markers).
package intent

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// The reasons of this package's errors.
const (
	ReasonDamaged    fault.Reason = "note-damaged"
	ReasonUnwritable fault.Reason = "note-unwritable"
)

// An Intent is one change to one tag.
type Intent struct {
	Tag tagid.ID
	// Open says that an earlier attempt left its note, and Noted when that attempt was made.
	Open  bool
	Noted time.Time
	// Value is what that attempt noted, or else new and random. It serves as a request id or an object id.
	Value keystore.ID

	path     string // empty if no note is kept
	now      time.Time
	replaced *Intent // an open note about something else, which stands if this change fails
	err      error   // the note cannot be read, so it must be neither acted on nor replaced
}

// Unnoted returns an intent that leaves no note, for a caller that keeps its own account.
func Unnoted(tag tagid.ID) Intent { return Intent{Tag: tag, Value: keystore.NewID()} }

// Aged reports whether the note is more than a day old. By then the same change is more likely meant
// anew than as a retry, so the note must not answer for it.
func (in Intent) Aged() bool { return in.Open && in.now.Sub(in.Noted) > 24*time.Hour }

// About ties the note's value to a detail that is not in its name. A note about another is replaced.
func (in Intent) About(detail []byte) Intent {
	digest := protocol.Hash("intent detail", detail)[:8]
	if bytes.HasSuffix(in.Value[:], digest) {
		return in
	}
	if in.Open {
		earlier := in
		in.replaced = &earlier
	}
	in.Open, in.Value = false, keystore.NewID()
	copy(in.Value[8:], digest)
	return in
}

// Around notes the intent, makes the change, and then runs after, which may be nil. The note stays if
// the outcome is unknown or after fails, and if an earlier attempt's was open and this one did not get through.
func (in Intent) Around(change, after func() error) error {
	if err := in.note(); err != nil {
		return err
	}
	err := change()
	switch {
	case err == nil:
		return in.Finish(after)
	case fault.KindOf(err) == fault.Torn:
		in.date(in.now) // the doubt is now about this attempt
	case in.Open:
		// The earlier attempt is still in doubt.
	case in.replaced != nil:
		return cmp.Or(in.replaced.write(in.replaced.Noted), err)
	default:
		in.forget()
	}
	return err
}

func (in Intent) note() error {
	if in.err != nil || in.path == "" {
		return in.err
	}
	if err := durable.Mkdir(filepath.Dir(in.path)); err != nil {
		return fault.New(fault.Other, "cannot note the change before making it: %w", err).Because(ReasonUnwritable)
	}
	if in.Open {
		return in.write(in.Noted)
	}
	return in.write(in.now)
}

// Finish closes an intent whose change is known to have been made. after may be nil.
func (in Intent) Finish(after func() error) error {
	if in.err != nil {
		return in.err
	}
	if after != nil {
		if err := after(); err != nil {
			return err
		}
	}
	in.forget()
	return nil
}

// forget may fail unnoticed: a note that stays only makes a repeated attempt succeed.
func (in Intent) forget() { _ = os.Remove(in.path) }
