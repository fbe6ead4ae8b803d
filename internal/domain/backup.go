package domain

import (
	"encoding/binary"
	"encoding/json"
	"fmt"
	"maps"
	"path/filepath"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/witness"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// The states of the last backup.
const (
	BackupNone         = "none"         // none is known
	BackupCurrent      = "current"      // it lacks nothing that cannot be derived
	BackupBehind       = "behind"       // it recovers every tag, but lacks records
	BackupInsufficient = "insufficient" // restoring it could lose tags or objects, or repeat serials
)

// BackupInfo says how well the last backup would stand in for the key store.
type BackupInfo struct {
	State string `json:"state"`
	Time  string `json:"time,omitempty"`
	File  string `json:"file,omitempty"`
	// Lacks names what the backup lacks, the gravest first.
	Lacks []string `json:"lacks,omitempty"`
}

// Backup writes a copy of the key store to a new file, checks that it opens, and notes what it holds.
func (d *Domain) Backup(path string) (BackupInfo, error) {
	if err := d.beginWitness(); err != nil {
		return BackupInfo{}, err
	}
	contents, err := d.store.Backup(path)
	if err != nil {
		return BackupInfo{}, err
	}
	file, err := filepath.Abs(path)
	if err != nil {
		return BackupInfo{}, err
	}
	info := BackupInfo{State: BackupCurrent, Time: d.now().String(), File: file}
	if d.card.IsStation {
		return info, nil // nothing depends on it: a new station takes its place
	}
	v := d.newView(contents)
	record := witness.Backup{
		Time: d.now(), File: file, Epoch: v.newestEpoch().Number, Serial: v.Serial,
		Generations: map[keystore.ID]uint32{}, Tallies: v.tallies(),
	}
	for class := range v.Rotations {
		record.Generations[class] = v.generation(class)
	}
	if err := witness.Change(d.store.Path(), d.self, func(w *witness.Witness) { w.Backup = record }); err != nil {
		d.warn(fmt.Errorf("the backup is good, but could not be noted beside the key store: %w", err))
	}
	return info, nil
}

// ChangeLock saves the key store under another lock. The last backup keeps the old one, which its owner
// may now forget, so a new backup is due.
func (d *Domain) ChangeLock(lock keystore.Lock) error {
	if _, err := d.standing(); err != nil { // the save would hide that the file is a copy
		return err
	}
	if err := d.store.ChangeLock(lock); err != nil {
		return err
	}
	if d.card.IsStation {
		return nil
	}
	err := witness.Change(d.store.Path(), d.self, func(w *witness.Witness) { w.Backup.FormerLock = w.Backup.File != "" })
	if err != nil {
		d.warn(fmt.Errorf("the new lock could not be noted beside the key store: %w", err))
	}
	return nil
}

// beginWitness marks a key store from an earlier release as having a witness, so that a copy of it
// can tell that it is one.
func (d *Domain) beginWitness() error {
	if d.card.IsStation {
		return nil
	}
	if _, err := d.standing(); err != nil {
		return err
	}
	if d.view().witnessedSince() != 0 {
		return nil
	}
	return d.update(func(v *view) error {
		v.Epochs[0].Activates = 1 // long ago, so that the key store does not count as young
		return nil
	})
}

// tallies has a number for each kind of record, under the words that name it to the user.
func (v *view) tallies() map[string]uint64 {
	var revisions uint64
	for _, c := range v.Classes {
		revisions += uint64(c.Revision)
	}
	return map[string]uint64{
		tallyRevocations: v.countRevocations(),
		tallyBlocks:      uint64(v.decisions().Latest()),
		"classes":        revisions + uint64(len(v.ClassKeys)),
		"class keys":     tallyOf(v.Rotations),
		"domain cards":   tallyOf(v.Peers),
		"hand-overs":     uint64(len(v.Handovers)),
		"objects":        tallyOf(v.Objects),
		"recovery keys":  tallyOf(v.Recovery),
		"stations":       uint64(len(v.Stations)),
		"tokens held":    tallyOf(v.Tokens),
		"tokens minted":  uint64(len(v.Minted)),
	}
}

const (
	tallyRevocations = "revocations"
	tallyBlocks      = "blocks"
)

// tallyOf returns a short hash of records that can change without growing in number.
func tallyOf(records any) uint64 {
	encoded, _ := json.Marshal(records) // they were saved as JSON
	return uint64(binary.BigEndian.Uint32(protocol.Hash("tally", encoded)))
}

// LastBackup compares a domain's key store with the last backup that Backup made of it.
func (d *Domain) LastBackup() (BackupInfo, error) {
	w, _, err := witness.Read(d.store.Path(), d.self)
	if err != nil || w.Backup.File == "" {
		return BackupInfo{State: BackupNone}, err
	}
	v := d.view()
	info := BackupInfo{State: BackupCurrent, Time: w.Backup.Time.String(), File: w.Backup.File}
	tallies := v.tallies()
	for _, records := range slices.Sorted(maps.Keys(tallies)) {
		if tallies[records] != w.Backup.Tallies[records] {
			info.State, info.Lacks = BackupBehind, append(info.Lacks, records)
		}
	}
	if beyond := v.beyondReach(w.Backup, d.now()); len(beyond) > 0 {
		info.State, info.Lacks = BackupInsufficient, append(beyond, info.Lacks...)
	}
	return info, nil
}

// beyondReach names what a restored backup could neither derive nor keep clear of, or would not open without.
func (v *view) beyondReach(backup witness.Backup, now keystore.Time) (beyond []string) {
	if drawn := v.lastDrawn().Number; drawn > backup.Epoch {
		beyond = append(beyond, fmt.Sprintf("the fresh secrets of epoch %d", drawn))
	} else if newest := v.newestEpoch().Number; newest > horizon(backup.Epoch, now) {
		beyond = append(beyond, fmt.Sprintf("epoch %d", newest))
	}
	for class := range v.Rotations {
		if v.generation(class) > max(backup.Generations[class], 1)+generationsAhead {
			beyond = append(beyond, "the keys of class "+v.classLabel(class))
		}
	}
	if backup.FormerLock {
		beyond = append(beyond, "the present lock")
	}
	// A restore puts the serials a margin ahead, which the clock soon makes up.
	if v.Serial > max(backup.Serial, secondsCounted(now))+2*serialMargin {
		beyond = append(beyond, "serials that are ahead of the clock")
	}
	return beyond
}

// Problem returns why a new backup is due, or nil if the last one suffices.
func (b BackupInfo) Problem() error {
	var problem *fault.Error
	switch {
	case b.State == BackupNone:
		problem = fault.New(fault.Other, "no backup of this key store is known, and its tags would be lost with it")
	case b.State == BackupInsufficient:
		problem = fault.New(fault.Other, "the backup of %s no longer suffices: it lacks %s", b.Time, strings.Join(b.Lacks, ", "))
	case slices.Contains(b.Lacks, tallyRevocations):
		problem = fault.New(fault.Other, "the backup of %s recovers every tag, but lacks later revocations", b.Time)
	case slices.Contains(b.Lacks, tallyBlocks):
		problem = fault.New(fault.Other, "the backup of %s recovers every tag, but lacks later blocks", b.Time)
	default:
		return nil
	}
	return problem.Because(ReasonBackupDue)
}
