// Package witness keeps a small file beside a key store that says how far that key store has come.
// A backup is a copy of the key store alone, so a restored copy finds no witness, or one that has
// seen more than it has. That is how it knows that things have happened which it has no record of.
// If the witness was copied along, its Stamp shows that.
//
// The file holds no secret, and losing it loses no key. docs/formats.md has the format.
package witness

import (
	"encoding/json"
	"fmt"
	"path/filepath"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/keystore"
)

const (
	format  = "rfidctl-witness"
	version = 1
	maxSize = 1 << 20
)

// A Witness is what is known of one key store from outside it.
type Witness struct {
	Format  string      `json:"format"`
	Version int         `json:"version"`
	Domain  keystore.ID `json:"domain"`
	// Progress is the highest that the key store has reached, in a count that none of its changes lowers.
	Progress uint64 `json:"progress"`
	// Serial is the highest serial or export number seen, and Epoch the highest epoch.
	Serial uint32 `json:"serial,omitempty"`
	Epoch  uint32 `json:"epoch,omitempty"`
	// Generations has the highest seen of each class key that was replaced.
	Generations map[keystore.ID]uint32 `json:"generations,omitempty"`
	// Stamp is that of the key store's file when the witness was last written.
	Stamp Stamp `json:"stamp,omitzero"`

	Restore Restore `json:"restore,omitzero"`
	Backup  Backup  `json:"backup,omitzero"`
}

// A Restore is the last time that the key store was found to be a copy, and what that copy must keep clear of.
type Restore struct {
	Time keystore.Time `json:"time"`
	// Serial is the highest serial that another copy may have given out.
	Serial uint32 `json:"serial"`
	// Epoch is the lowest number that no other copy can have used for an epoch.
	Epoch uint32 `json:"epoch"`
	// Whole says that the key store came with its witness, so it may have been moved and lack nothing.
	Whole bool `json:"whole,omitempty"`
}

// A Backup is the last backup that was made, and what it holds.
type Backup struct {
	Time        keystore.Time          `json:"time"`
	File        string                 `json:"file"`
	Epoch       uint32                 `json:"epoch"` // its newest
	Serial      uint32                 `json:"serial"`
	Generations map[keystore.ID]uint32 `json:"generations,omitempty"` // of each class key that was replaced
	// Tallies has a number for each kind of record, which changes when those records do.
	Tallies map[string]uint64 `json:"tallies,omitempty"`
	// FormerLock says that the key store has had a new lock since, which does not open the backup.
	FormerLock bool `json:"former_lock,omitempty"`
}

// Path returns the name of a key store's witness. A key store has one, whichever links lead to it.
func Path(keyStore string) string {
	target, err := filepath.EvalSymlinks(keyStore)
	if err != nil {
		target = keyStore
	}
	return target + ".witness"
}

// Read returns the witness of a domain's key store. One that is missing, damaged or another domain's
// is no witness: found is then false, which makes the key store more careful, never less.
func Read(keyStore string, domain keystore.ID) (w Witness, found bool, err error) {
	path := Path(keyStore)
	source, _ := text.ReadFile(path, maxSize)
	w, found, err = parse(source, domain)
	if err != nil {
		return w, false, fmt.Errorf("%s: %w", text.Escape(path), err)
	}
	return w, found, nil
}

func parse(source string, domain keystore.ID) (Witness, bool, error) {
	var w Witness
	whole := json.Unmarshal([]byte(source), &w) == nil
	if w.Format == format && w.Version > version {
		return Witness{}, false, fault.Newer("witness of a key store", w.Version, version)
	}
	if !whole || w.Format != format || w.Version != version || w.Domain != domain {
		return Witness{Format: format, Version: version, Domain: domain}, false, nil
	}
	return w, true, nil
}

// Change saves a change to the witness, or makes one. It takes the key store's lock, so it must not be
// called from within an update of the key store.
func Change(keyStore string, domain keystore.ID, change func(*Witness)) error {
	unlock, err := durable.Lock(keyStore)
	if err != nil {
		return err
	}
	defer unlock()
	w, _, err := Read(keyStore, domain)
	if err != nil {
		return err
	}
	change(&w)
	w.Stamp = StampOf(keyStore)
	file, err := json.Marshal(w)
	if err != nil {
		return err
	}
	return durable.Replace(Path(keyStore), append(file, '\n'), 0o600)
}
