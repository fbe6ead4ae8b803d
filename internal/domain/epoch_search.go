package domain

import (
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// A drawn epoch has random seeds. A derived one has seeds that follow from its number and the owner seed
// of the last drawn epoch before it. So a copy of the key store that holds the drawn one can find the
// others, by trying each number on a tag's answer. No station can, since it holds no owner seed.

const (
	// searchAhead is how many numbers a copy tries past those it has any reason to expect.
	searchAhead = 1000

	secondsInDay = 24 * 60 * 60
)

// epochOfDay returns a number that grows by one each day. A restored copy goes on from there, clear of
// the numbers that the lost key store used, and still where the same backup will look.
func epochOfDay(now keystore.Time) uint32 {
	return searchAhead + secondsCounted(now)/secondsInDay
}

// horizon returns the last number that a copy tries, if newest is the newest epoch it holds.
func horizon(newest uint32, now keystore.Time) uint32 {
	return max(newest, epochOfDay(now)) + searchAhead
}

func deriveEpoch(drawn keystore.Epoch, number uint32) keystore.Epoch {
	seed := ownerSeed(drawn)
	return keystore.Epoch{Number: number, OwnerSeed: keystore.Secret(seed.OwnerSeed(number)), MemberSeed: keystore.Secret(seed.MemberSeed(number))}
}

// drawnEpochs returns the epochs that do not follow from an earlier one, oldest first.
func drawnEpochs(epochs []keystore.Epoch) []keystore.Epoch {
	drawn := []keystore.Epoch{epochs[0]}
	for _, e := range epochs[1:] {
		if ownerSeed(e) != ownerSeed(drawn[len(drawn)-1]).OwnerSeed(e.Number) {
			drawn = append(drawn, e)
		}
	}
	return drawn
}

// lastDrawn returns the epoch that new keys derive from. Whoever stole the key store before it lacks it.
func (v *view) lastDrawn() keystore.Epoch {
	drawn := drawnEpochs(v.Epochs)
	return drawn[len(drawn)-1]
}

// unheldEpoch returns the epoch that another copy would have derived under a number that v lacks.
// It counts as retired if the epoch before it is, so that retiring closes what was never met too.
func (v *view) unheldEpoch(number uint32) keystore.Epoch {
	at, _ := v.epochIndex(number)
	drawn := drawnEpochs(v.Epochs[:at])
	e := deriveEpoch(drawn[len(drawn)-1], number)
	e.Retired = v.Epochs[at-1].Retired
	return e
}

// unheldKeys returns one kind of entry's keys for every number up to the horizon that v lacks.
func (v *view) unheldKeys(entry byte, now keystore.Time) []*session.Keys {
	derive := protocol.Secret.MemberSeed
	if entry == protocol.OwnerEntry {
		derive = protocol.Secret.OwnerSeed
	}
	var keys []*session.Keys
	drawn, last := drawnEpochs(v.Epochs), horizon(v.newestEpoch().Number, now)
	for number := drawn[0].Number + 1; number <= last; number++ {
		if len(drawn) > 1 && drawn[1].Number == number {
			drawn = drawn[1:]
		}
		if v.epoch(number) == nil {
			keys = append(keys, session.NewKeys(number, derive(ownerSeed(drawn[0]), number)))
		}
	}
	return keys
}

// A keySearch keeps unheldKeys for as long as the epochs stay the same, since they take some milliseconds.
type keySearch struct {
	mu      sync.Mutex
	epochs  []keystore.Epoch
	day     uint32
	byEntry map[byte][]*session.Keys
}

func (k *keySearch) keys(v *view, entry byte, now keystore.Time) []*session.Keys {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.day != epochOfDay(now) || !slices.Equal(k.epochs, v.Epochs) {
		k.epochs, k.day, k.byEntry = v.Epochs, epochOfDay(now), map[byte][]*session.Keys{}
	}
	if k.byEntry[entry] == nil {
		k.byEntry[entry] = v.unheldKeys(entry, now)
	}
	return k.byEntry[entry]
}

// findEpoch looks for the tag's last answer among the epochs that this key store lacks, and saves the one it finds.
func (t *Tap) findEpoch(entry byte) (found bool, err error) {
	d := t.d
	if d.card.IsStation {
		return false, nil
	}
	keys := t.link.Cloaked(d.search.keys(d.view(), entry, t.now))
	if keys == nil {
		return false, nil
	}
	err = d.update(func(v *view) error {
		at, held := v.epochIndex(keys.Epoch)
		if !held { // another process may have been quicker
			v.Epochs = slices.Insert(v.Epochs, at, v.unheldEpoch(keys.Epoch))
		}
		return nil
	})
	if err != nil {
		return false, err
	}
	if v := d.view(); v.newestEpoch().Number == keys.Epoch {
		d.noteRestore(v, false) // whatever the witness said, another copy has been further
	}
	d.warn(fault.New(fault.Other, "found epoch %d on the tag, which another copy of this key store began", keys.Epoch).Because(ReasonEpochFound))
	return true, nil
}

// searching runs attempt with this domain's keys for an entry, and once more if the tag proves to be in
// an epoch that the key store lacked.
func (t *Tap) searching(entry byte, attempt func(session.Keyring) error) error {
	try := func() error {
		ring, err := t.keyring(entry)
		if err != nil {
			return err
		}
		return attempt(ring)
	}
	refusal := try()
	if !isStranger(refusal) {
		return refusal
	}
	found, err := t.findEpoch(entry)
	if err != nil {
		return err
	}
	if !found {
		return refusal
	}
	return try()
}

// mayHaveLost reports whether a member entry in an epoch that cannot be found may be the work of another
// copy of the key store. Otherwise a thief has spoiled it with a number of its own choosing.
func (d *Domain) mayHaveLost(number uint32) (bool, error) {
	s, err := d.standing()
	if err != nil {
		return false, err
	}
	v := d.view()
	if number > horizon(v.newestEpoch().Number, s.now) {
		return false, nil
	}
	behind := v.newestEpoch().Number < s.restore.Epoch
	knowsOfThief := slices.ContainsFunc(v.Stations, func(s keystore.Station) bool { return s.Revoked })
	return behind || !knowsOfThief, nil
}
