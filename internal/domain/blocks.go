package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/blocklist"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/witness"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A block is the readers' decision, since a lost tag is not there to be told. A station merges the
// decisions in its keys with those that it has, so it lifts a block only for a later unblock, and never
// because a restored domain has not heard of it.

// The reasons about blocks.
const (
	ReasonBlocked       fault.Reason = "blocked"
	ReasonBlocksKept    fault.Reason = "blocks-kept"
	ReasonTooManyBlocks fault.Reason = "too-many-blocks"
)

// maxDecisions keeps the ids that are or were blocked to a quarter of a key store.
const maxDecisions = 500_000

func (v *view) decisions() blocklist.Decisions {
	return blocklist.Decisions{Blocked: v.Blocked, Unblocked: v.Unblocked}
}

func (v *view) decide(more blocklist.Decisions) {
	merged := v.decisions().Merge(more)
	v.Blocked, v.Unblocked = merged.Blocked, merged.Unblocked
}

func (v *view) isBlocked(id tagid.ID) bool {
	_, blocked := v.decisions().Blocked.Find(id)
	return blocked
}

// A BlockChange is what blocking or unblocking some ids did.
type BlockChange struct {
	Changed int `json:"changed"`
	Already int `json:"already"` // were in that state before
	Blocked int `json:"blocked"` // in all, now
	// Stations are those that have keys, and need new ones to learn of it.
	Stations []string `json:"stations"`
}

// Block makes this key store, and its stations from their next keys on, refuse the tags with these ids.
func (d *Domain) Block(ids []tagid.ID) (BlockChange, error) { return d.setBlocked(ids, true) }

// Unblock undoes Block. It counts also for an id that only the stations know to be blocked.
func (d *Domain) Unblock(ids []tagid.ID) (BlockChange, error) { return d.setBlocked(ids, false) }

func (d *Domain) setBlocked(ids []tagid.ID, blocked bool) (BlockChange, error) {
	change := BlockChange{Stations: []string{}}
	err := d.update(func(v *view) error {
		before := v.decisions()
		// Later than every earlier decision, even within one second or under a clock that was set back.
		list := blocklist.New(ids, max(d.now(), before.Latest()+1))
		if blocked {
			v.decide(blocklist.Decisions{Blocked: list})
		} else {
			v.decide(blocklist.Decisions{Unblocked: list})
		}
		after := v.decisions()
		if after.Blocked.Len()+after.Unblocked.Len() > maxDecisions {
			return fault.New(fault.Input, "a domain can block at most %d ids, counting those that were unblocked", maxDecisions).Because(ReasonTooManyBlocks)
		}
		change.Blocked = after.Blocked.Len()
		change.Changed = max(change.Blocked-before.Blocked.Len(), before.Blocked.Len()-change.Blocked)
		change.Already = list.Len() - change.Changed
		for _, s := range v.Stations {
			if !s.Revoked && s.Sequence > 0 {
				change.Stations = append(change.Stations, s.Card.Name)
			}
		}
		return nil
	})
	return change, err
}

// BlockInfo describes a blocked id to the user.
type BlockInfo struct {
	ID    string `json:"id"`
	EPC   string `json:"epc,omitempty"`
	Since string `json:"since"`
}

// Blocks lists the ids that this key store refuses.
func (d *Domain) Blocks() []BlockInfo {
	d.noticeRollback()
	list := []BlockInfo{}
	for id, since := range d.view().decisions().Blocked.All() {
		epc, _ := tagid.ID(id).EPC()
		list = append(list, BlockInfo{ID: tagid.ID(id).String(), EPC: epc, Since: since.String()})
	}
	return list
}

// takeBlocks merges the decisions in a file of station keys with the station's.
func (im *importer) takeBlocks(sent blocklist.Decisions) error {
	if !sent.Blocked.Valid() || !sent.Unblocked.Valid() {
		return envelope.ErrDamaged
	}
	if len(im.Blocked) == 0 && len(im.Unblocked) == 0 && len(sent.Blocked) == 0 {
		return nil // nothing was ever blocked here, so the key store can stay in version 1
	}
	im.decide(sent)
	kept := 0
	for id := range im.decisions().Blocked.All() {
		if _, listed := sent.Blocked.Find(id); !listed {
			kept++
		}
	}
	if kept > 0 {
		im.warnings = append(im.warnings, fault.New(fault.Other, "these keys lack %d of this station's blocks, as if they came from an older copy of the domain's key store; those tags stay blocked", kept).
			Because(ReasonBlocksKept))
	}
	return nil
}

// noticeRollback warns, once, if an older copy was put in the key store's place. A domain that only
// serves tags changes nothing, and would otherwise never learn that it may have lost blocks.
func (d *Domain) noticeRollback() {
	if d.card.IsStation {
		return
	}
	d.checkedRollback.Do(func() {
		w, found, _ := witness.Read(d.store.Path(), d.self)
		if found && w.Progress > d.view().progress() {
			_, _ = d.standing() // which warns; its errors are for a command that changes something
		}
	})
}

// Refusal returns the error for a blocked tag, and nil for any other.
func (i Identity) Refusal() error {
	if !i.Blocked {
		return nil
	}
	return errBlocked(i.ID)
}

func errBlocked(id string) error {
	return fault.New(fault.Refused, "tag %s is blocked", id).Because(ReasonBlocked)
}

// refuseBlocked returns the error for a session with a blocked tag.
func (t *Tap) refuseBlocked(s *session.Session) error {
	t.d.noticeRollback()
	if t.d.view().isBlocked(s.ID) {
		return errBlocked(tagid.ID(s.ID).String())
	}
	return nil
}
