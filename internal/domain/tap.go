package domain

import (
	"errors"
	"fmt"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Tap is one stay of one tag on a reader. Its methods can follow one another, and share a session
// where they can.
type Tap struct {
	// Record, if set, is told of each event for the ledger, perhaps again after a tear. It reports
	// whether the id has arrived twice.
	Record func(tagid.ID, ledger.Event) (flagged bool, err error)
	// Untracked turns intents off, for a caller that keeps its own account of unfinished work.
	Untracked bool

	d      *Domain
	link   *session.Link
	warned bool
}

// Tap begins to work with a tag whose applet is selected.
func (d *Domain) Tap(t apdu.Transport) *Tap {
	return &Tap{d: d, link: &session.Link{Transport: t, Random: d.Random, Now: protocol.Time(d.now())}}
}

// Stop ends the open session. It leaves the transport open.
func (t *Tap) Stop() { t.link.Stop() }

func (t *Tap) now() keystore.Time { return keystore.Time(t.link.Now) }

func (t *Tap) keyring(entry byte) (session.Keyring, error) {
	return t.d.view().keyring(entry, t.now(), t.d.AllowRetired)
}

// entries makes this domain's owner entry and member entry for a tag that it is about to own.
func (t *Tap) entries(id tagid.ID) (owner, member protocol.EntryKeys, err error) {
	if owner, err = t.entry(protocol.OwnerEntry, id, 0); err == nil {
		member, err = t.entry(protocol.AnyEntry, id, 0)
	}
	return owner, member, err
}

func (t *Tap) entry(which byte, id tagid.ID, atLeast uint32) (protocol.EntryKeys, error) {
	ring, err := t.keyring(which)
	if err != nil {
		return protocol.EntryKeys{}, err
	}
	return ring.AtLeast(atLeast).NewEntry(t.d.Random, id)
}

// farAhead is how much later than ours a tag's clock must be to deserve a warning.
const farAhead = 24 * time.Hour

func (t *Tap) open(entry byte, rename tagid.ID) (*session.Session, error) {
	ring, err := t.keyring(entry)
	if err != nil {
		return nil, err
	}
	ring.Rename = rename
	s, err := t.link.Open(ring)
	if err == nil && !t.warned && s.Clock > t.link.Now+protocol.Time(farAhead/time.Second) {
		t.warned = true
		t.d.Warn(fmt.Sprintf("the tag's clock (%s or later) is far ahead of this machine's (%s), so it takes tokens for expired early; "+
			"if this machine is right, the tag's owner can run `rfidctl tag reset-clock`", s.Clock, t.link.Now))
	}
	return s, err
}

// asOwner opens a session under the owner entry, and writes the member entry afresh, which undoes
// whatever a station did to it. With rename, both entries get that tag id.
func (t *Tap) asOwner(rename tagid.ID) (*session.Session, error) {
	if s := t.link.Current(); s != nil && s.Role == protocol.RoleOwner && rename == nil {
		return s, nil
	}
	s, err := t.open(protocol.OwnerEntry, rename)
	if err != nil {
		return nil, err
	}
	member, err := t.entry(protocol.AnyEntry, s.ID, max(s.MemberEpoch, s.Epoch))
	if err != nil {
		return nil, err
	}
	return s, s.PutMember(member)
}

func isStranger(err error) bool { return errors.Is(err, session.ErrStranger) }

// ErrNotOwner reports an owner's operation on a tag that this domain does not own.
var ErrNotOwner = fault.New(fault.Refused, "this domain does not own the tag").
	Hint("only the owner can do this; `rfidctl tag info` shows what this key store knows of the tag")

func (t *Tap) owner() (*session.Session, error) {
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return nil, ErrNotOwner
	}
	return s, err
}

// everyday opens a session under the member entry. An owner whose member entry fails falls back to
// its owner entry.
func (t *Tap) everyday() (*session.Session, error) {
	if s := t.link.Current(); s != nil && (s.Role == protocol.RoleOwner || s.Role == protocol.RoleMember) {
		return s, nil
	}
	s, err := t.open(protocol.AnyEntry, nil)
	if isStranger(err) && !t.d.card.IsStation {
		if s, ownerErr := t.asOwner(nil); !isStranger(ownerErr) {
			return s, ownerErr
		}
	}
	return s, t.explainStranger(err)
}

// strongest opens a session as owner if it can, and otherwise as member.
func (t *Tap) strongest() (*session.Session, error) {
	if !t.d.card.IsStation {
		if s, err := t.asOwner(nil); !isStranger(err) {
			return s, err
		}
	}
	s, err := t.open(protocol.AnyEntry, nil)
	return s, t.explainStranger(err)
}

func (t *Tap) explainStranger(err error) error {
	if !isStranger(err) {
		return err
	}
	refusal := fault.New(fault.Refused, "%w", err)
	if _, retired := errors.AsType[session.RetiredError](err); retired {
		return refusal.Hint("if you trust this tag, run the command again with --allow-retired, which moves it to the current epoch")
	}
	if v := t.d.view(); v.IsStation {
		return refusal.Hint("it may be a foreign tag, or this station's keys may be stale (its newest epoch is %d): import fresh ones from `rfidctl station export`",
			v.Epochs[len(v.Epochs)-1].Number)
	}
	return refusal.Hint("its owner grants access with `rfidctl tag grant`; an unowned tag is taken with `rfidctl tag take`")
}

// An Outcome is the result of a change of ownership or access.
type Outcome struct {
	ID      tagid.ID
	Already bool // an earlier run had made the change
	Flagged bool // the ledger has seen this id arrive twice
}

// recorder returns a function that puts an event in the ledger and notes its verdict in out.
func (t *Tap) recorder(out *Outcome, event ledger.Event) func() error {
	return func() (err error) {
		if t.Record == nil {
			return nil
		}
		event.Time = t.link.Now.Go()
		if out.Flagged, err = t.Record(out.ID, event); err != nil {
			return fault.New(fault.Other, "the tag was changed, but the ledger was not: %w", err).
				Hint("when the ledger can be written, run the same command again with the same tag")
		}
		return nil
	}
}
