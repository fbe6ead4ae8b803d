package domain

import (
	"errors"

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

	d               *Domain
	link            *session.Link
	now             keystore.Time // this machine's; a station's link may tell the tag an earlier time
	clockBelievable bool
	warnedOfClock   bool
	unread          error // why the key store could not be read again when the tag came
}

// Tap begins to work with a tag whose applet is selected. The wait for it may have been long, so
// the key store is read again for whatever was revoked or imported meanwhile. If that fails, everyday
// calls go on with the keys in memory, but nothing that gives an object keys or revocations does.
func (d *Domain) Tap(t apdu.Transport) *Tap {
	now := d.now()
	clock := d.readClock(now)
	link := &session.Link{Transport: t, Random: d.Random, Now: clock.Proven}
	return &Tap{d: d, link: link, now: now, clockBelievable: clock.Believable, unread: d.store.Reload()}
}

// Stop ends the open session. It leaves the transport open.
func (t *Tap) Stop() { t.link.Stop() }

func (t *Tap) keyring(entry byte) (session.Keyring, error) {
	return t.d.view().keyring(entry, t.now, t.d.AllowRetired)
}

// newEntry makes the keys of an entry of this domain's, in the current epoch or the one given if that is later.
func (t *Tap) newEntry(entry byte, id tagid.ID, atLeast uint32) (protocol.EntryKeys, error) {
	ring, err := t.keyring(entry)
	if err != nil {
		return protocol.EntryKeys{}, err
	}
	return ring.AtLeast(atLeast).NewEntry(t.d.Random, id)
}

// open authenticates under one of this domain's entries. With rename, the entry gets that tag id.
func (t *Tap) open(entry byte, rename tagid.ID) (*session.Session, error) {
	var s *session.Session
	err := t.searching(entry, func(ring session.Keyring) (err error) {
		ring.Rename = rename
		s, err = t.link.Open(ring)
		return err
	})
	if err != nil {
		return nil, err
	}
	t.checkClock(s)
	return s, nil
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
	if rename == nil && s.MemberEpoch > s.Epoch && t.d.view().epoch(s.MemberEpoch) == nil {
		return t.asOwnerBehind(s.MemberEpoch)
	}
	return s, t.putMember(s)
}

// asOwnerBehind is asOwner for a tag whose member entry is in a later epoch than this key store holds.
// Writing an earlier one would let in again the stations that were shut out, and shut out the rest.
func (t *Tap) asOwnerBehind(memberEpoch uint32) (*session.Session, error) {
	refusal := t.searching(protocol.AnyEntry, t.link.Recognise)
	if refusal != nil && !isStranger(refusal) {
		return nil, refusal
	}
	s, err := t.open(protocol.OwnerEntry, nil)
	if err != nil {
		return nil, err
	}
	if t.d.view().epoch(memberEpoch) != nil {
		return s, t.putMember(s)
	}
	lost, err := t.d.mayHaveLost(memberEpoch)
	if err != nil {
		return nil, err
	}
	if !lost {
		return s, t.putMember(s)
	}
	t.d.warn(fault.New(fault.Other, "the stations' entry on the tag is in epoch %d, which this key store lacks, so it was left alone", memberEpoch).
		Because(ReasonEpochMissing))
	return s, nil
}

// putMember writes the owner's member entry afresh, in no earlier epoch than either entry has.
func (t *Tap) putMember(s *session.Session) error {
	member, err := t.newEntry(protocol.AnyEntry, s.ID, max(s.MemberEpoch, s.Epoch))
	if err != nil {
		return err
	}
	return s.PutMember(member)
}

// isStranger reports whether the tag holds no entry under the keys that were tried.
func isStranger(err error) bool { return errors.Is(err, session.ErrStranger) }

// ErrNotOwner reports an owner's operation on a tag that this domain does not own.
var ErrNotOwner = fault.New(fault.Refused, "this domain does not own the tag").Because(ReasonNotOwner)

// owner is asOwner for an operation that only the owner may make.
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
	s, memberErr := t.open(protocol.AnyEntry, nil)
	if !isStranger(memberErr) || t.d.card.IsStation {
		return s, t.explainStranger(memberErr)
	}
	s, err := t.asOwner(nil)
	if isStranger(err) {
		return nil, t.explainStranger(memberErr) // which may say that the epoch is retired
	}
	return s, err
}

// strongest opens a session as owner if it can, and otherwise as member.
func (t *Tap) strongest() (*session.Session, error) {
	if t.unread != nil {
		return nil, t.unread
	}
	if !t.d.card.IsStation {
		s, err := t.asOwner(nil)
		if !isStranger(err) {
			return s, err
		}
	}
	s, err := t.open(protocol.AnyEntry, nil)
	return s, t.explainStranger(err)
}

// explainStranger gives a reason to a tag that would not let this domain in, and leaves other errors alone.
func (t *Tap) explainStranger(err error) error {
	if !isStranger(err) {
		return err
	}
	refusal := fault.New(fault.Refused, "%w", err)
	if _, retired := errors.AsType[session.RetiredError](err); retired {
		return refusal.Because(ReasonRetiredEpoch)
	}
	return refusal.Because(ReasonForeignTag).With(t.d.view().asker())
}
