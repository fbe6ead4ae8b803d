package doctor

import (
	"fmt"
	"os"
	"time"

	"github.com/rfidctl/rfidctl/keystore"
)

func (m machine) examineKeyStore(path string, store *keystore.Store, err error) Finding {
	const cure = "check that this is the right file, and that this user can read it"
	if err != nil {
		return failure(checkKeyStore, err, cure)
	}
	info, err := os.Stat(path)
	switch {
	case err != nil:
		return failure(checkKeyStore, err, cure)
	case m.goos != "windows" && info.Mode().Perm()&0o077 != 0:
		return warning(checkKeyStore, fmt.Sprintf("other users can reach %s (mode %04o)", path, info.Mode().Perm()), "run `chmod 600` on it")
	case store == nil:
		return ok(checkKeyStore, "%s is there, and was not unlocked: that would take a prompt", path)
	}
	c := store.Contents()
	if len(c.Epochs) == 0 {
		return warning(checkKeyStore, fmt.Sprintf("%s opens, but the station %q has no tag keys yet", path, c.Name),
			"import the domain card of its domain, and the station keys that the domain exports for it")
	}
	return ok(checkKeyStore, "%s opens, and belongs to %q", path, c.Name)
}

// examineBackup has nothing to say of a key store that is not open, or of a station's, on which no tag depends.
func examineBackup(o Options, store *keystore.Store) []Finding {
	if o.Backup == nil || store == nil || store.Contents().IsStation {
		return nil
	}
	detail, due := o.Backup(store)
	if due == nil {
		return []Finding{ok(checkBackup, "%s", detail)}
	}
	finding := warning(checkBackup, due.Error(), "make a new backup")
	finding.err = due
	return []Finding{finding}
}

// No working clock shows a year outside these: rfidctl is younger than the first, and promises
// nothing from the last on.
const (
	firstYear = 2026
	lastYear  = 2200
)

// slack allows for a key store on a file server whose clock differs a little.
const slack = 5 * time.Minute

// examineClock has no better clock to compare with, since it asks no server. It looks for signs.
func (m machine) examineClock(keyStore string) Finding {
	const cure = "set the clock and turn on network time (Linux: `sudo timedatectl set-ntp true`): " +
		"every tap moves the tag's clock forward to this one, and tokens expire by it"
	now := m.now().UTC()
	shown := now.Format(time.RFC3339)
	if now.Year() < firstYear || now.Year() >= lastYear {
		return failure(checkClock, fmt.Errorf("the clock says %s, which cannot be right", shown), cure)
	}
	info, err := os.Stat(keyStore)
	if err == nil && info.ModTime().After(now.Add(slack)) {
		return warning(checkClock, fmt.Sprintf("the clock says %s, but the key store was written at %s",
			shown, info.ModTime().UTC().Format(time.RFC3339)), cure)
	}
	if m.drifting() {
		return warning(checkClock, fmt.Sprintf("the clock says %s, and no time service keeps it right", shown), cure)
	}
	return ok(checkClock, "%s", shown)
}
