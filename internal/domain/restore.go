package domain

import (
	"math"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/witness"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// People restore old backups. The copy then has no record of what the lost key store went on to do, so
// it must not give out the same serials or epochs again, nor undo what was revoked. Two things guard it:
//
//   - Serials follow the clock, so a later day's are higher whichever copy gives them out.
//   - A witness beside the key store shows that it is a copy, which then keeps well clear.

const (
	// countingBegan is the time from which serials count seconds and epoch numbers days: 2025-01-01.
	countingBegan keystore.Time = 1735689600
	// lastClockSerial leaves a thousand million serials to a domain whose clock was once far ahead.
	lastClockSerial = 3 << 30
	// youth is how long, in seconds, a new key store counts its serials from 1, as a trial or a test expects.
	youth = 60 * 60
	// serialMargin allows for a lost key store that had minted faster than one token a second.
	serialMargin = 60 * 60
)

// secondsCounted returns the seconds since counting began.
func secondsCounted(now keystore.Time) uint32 {
	return uint32(min(max(now, countingBegan)-countingBegan, lastClockSerial))
}

// Create writes the key store of a new domain or station, as keystore.Create does, and gives a
// domain's its witness. It notes the time in contents.
func Create(path string, lock keystore.Lock, contents *keystore.Contents, now time.Time) (*Domain, error) {
	if !contents.IsStation {
		contents.Epochs[0].Activates = max(protocol.TimeOf(now), 1)
	}
	store, err := keystore.Create(path, lock, contents)
	if err != nil {
		return nil, err
	}
	d, err := New(store)
	if err != nil {
		return nil, err
	}
	d.noteProgress()
	return d, nil
}

// witnessedSince returns the time since which the key store has had a witness, or 0 if it never had to.
// The first epoch keeps it, since that epoch is current from the start whatever its time says.
func (v *view) witnessedSince() keystore.Time {
	if v.IsStation {
		return 0
	}
	return v.Epochs[0].Activates
}

// progress counts what an older copy would lack. No change to a key store lowers it.
func (v *view) progress() uint64 {
	progress := uint64(v.Serial) + uint64(len(v.Epochs)) + v.countRevocations() + uint64(v.decisions().Latest())
	for _, s := range v.Stations {
		progress += uint64(s.Sequence)
	}
	for _, rotation := range v.Rotations {
		progress += uint64(len(rotation.Former))
	}
	return progress
}

// countRevocations counts the tokens, stations, epochs and class keys that have been ended.
func (v *view) countRevocations() (count uint64) {
	add := func(ended bool) {
		if ended {
			count++
		}
	}
	for _, m := range v.Minted {
		add(m.Revoked)
	}
	for _, s := range v.Stations {
		add(s.Revoked)
	}
	for _, e := range v.Epochs {
		add(e.Retired)
	}
	for _, rotation := range v.Rotations {
		for _, former := range rotation.Former {
			add(former.Retired)
		}
	}
	return count
}

// noteProgress brings the witness up to date. It may fail unnoticed, since the change itself is saved:
// a witness that lags only misses a restore from that short while.
func (d *Domain) noteProgress() {
	if d.card.IsStation {
		return
	}
	v := d.view()
	progress := v.progress()
	w, found, _ := witness.Read(d.store.Path(), d.self)
	if found && w.Progress >= progress && w.Stamp == witness.StampOf(d.store.Path()) {
		return
	}
	_ = witness.Change(d.store.Path(), d.self, func(w *witness.Witness) {
		w.Progress = max(w.Progress, progress)
		w.Epoch = max(w.Epoch, v.newestEpoch().Number)
		w.Serial = max(w.Serial, v.Serial)
		for _, s := range v.Stations {
			w.Serial = max(w.Serial, s.Sequence)
		}
		if w.Generations == nil {
			w.Generations = map[keystore.ID]uint32{}
		}
		for class, rotation := range v.Rotations {
			w.Generations[class] = max(w.Generations[class], rotation.Generation)
		}
	})
}

// A standing is what a key store knows of its own past, at one time.
type standing struct {
	now     keystore.Time
	restore witness.Restore // zero if it has never been a copy
	seen    witness.Witness // how far any copy has come in this place
}

func (s standing) restored() bool { return s.restore != witness.Restore{} }

// standing asks the witness whether the key store is a copy, and notes it there if that is news.
func (d *Domain) standing() (standing, error) {
	if d.card.IsStation {
		return standing{now: d.now()}, nil
	}
	// The witness is written after the key store, so read in this order it is never ahead by chance.
	w, found, err := witness.Read(d.store.Path(), d.self)
	if err != nil {
		return standing{}, err
	}
	if err := d.store.Reload(); err != nil {
		return standing{}, err
	}
	v := d.view()
	witnessed := v.witnessedSince() != 0
	missing := witnessed && !found
	behind := w.Progress > v.progress()
	copied := witnessed && found && witness.StampOf(d.store.Path()).IsCopyOf(w.Stamp)
	if !missing && !behind && !copied {
		return standing{d.now(), w.Restore, w}, nil
	}
	// In a read-only folder the witness cannot be written, so this is news each time.
	d.warnedOfRestore.Do(func() {
		d.warn(fault.New(fault.Other, "this key store was restored from a backup, or moved: it may lack later tokens, revocations and blocks").Because(ReasonRestored))
	})
	if copied {
		d.endObjectRuns(v)
	}
	wholeSoFar := w.Restore.Whole || w.Restore == witness.Restore{}
	return standing{d.now(), d.noteRestore(v, copied && !behind && wholeSoFar), w}, nil
}

// endObjectRuns drops the counts of objects that came with a copied folder. The lost key store may have
// counted on, and two objects with one number would share a key.
func (d *Domain) endObjectRuns(v *view) {
	for class := range v.ClassKeys {
		if c := v.classByID(class); c != nil && c.PerObject {
			_ = d.register(c).End() // where nothing can be written, no number can be given out either
		}
	}
}

// noteRestore works out what the copy v must keep clear of, and leaves that with the witness.
func (d *Domain) noteRestore(v *view, whole bool) witness.Restore {
	now := d.now()
	// A witness that has survived knows exactly how far the lost key store got. Without one, the clock must tell.
	seen, _, _ := witness.Read(d.store.Path(), d.self)
	restore := witness.Restore{
		Time:   now,
		Serial: max(v.Serial, seen.Serial, secondsCounted(now)) + serialMargin,
		Epoch:  max(v.newestEpoch().Number+1, seen.Epoch+1, epochOfDay(now)),
		Whole:  whole,
	}
	// If this cannot be saved, the next command finds the key store restored again.
	_ = witness.Change(d.store.Path(), d.self, func(w *witness.Witness) { w.Progress, w.Restore = v.progress(), restore })
	return restore
}

// lowWater returns a number that no copy's serials or export numbers have passed yet, unless this one's have.
func (v *view) lowWater(s standing) uint32 {
	if s.restored() {
		return max(secondsCounted(s.now), s.restore.Serial, s.seen.Serial)
	}
	young := v.witnessedSince() != 0 && s.now < v.witnessedSince()+youth
	if young {
		return 0
	}
	return secondsCounted(s.now)
}

// nextSerial gives out a serial. Only the view of an update can.
func (v *view) nextSerial() (uint32, error) {
	last := max(v.Serial, v.lowWater(v.standing))
	if last == math.MaxUint32 {
		return 0, fault.New(fault.Other, "this domain has used up its token serials").Because(ReasonSerialsUsedUp)
	}
	v.Serial = last + 1
	return v.Serial, nil
}

// closeSerials returns a serial that is at or above every one given out so far, by any copy, and below
// every later one.
func (d *Domain) closeSerials(s standing) (uint32, error) {
	v := d.view()
	if v.Serial >= v.lowWater(s) {
		return v.Serial, nil
	}
	// A minute ahead, so that a line of tags does not save the key store for each.
	const ahead = 60
	err := d.update(func(v *view) error {
		v.Serial = max(v.Serial, v.lowWater(s)+ahead)
		return nil
	})
	return d.view().Serial, err
}
