package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// epochKeys holds the keys of one kind of entry for every epoch, newest first.
type epochKeys struct{ live, retired []*session.Keys }

func memberKeysOf(epochs []keystore.Epoch) epochKeys {
	var all epochKeys
	for _, e := range slices.Backward(epochs) {
		keys := session.NewKeys(e.Number, protocol.Secret(e.MemberSeed))
		if e.Retired {
			all.retired = append(all.retired, keys)
		} else {
			all.live = append(all.live, keys)
		}
	}
	return all
}

// ownerKeysOf takes every epoch for live. Owner seeds never leave the key store, so retiring them
// would protect nothing.
func ownerKeysOf(epochs []keystore.Epoch) epochKeys {
	var all epochKeys
	for _, e := range slices.Backward(epochs) {
		all.live = append(all.live, session.NewKeys(e.Number, ownerSeed(e)))
	}
	return all
}

// ownerSeed returns an epoch's owner seed, ready to derive from.
func ownerSeed(e keystore.Epoch) protocol.Secret { return protocol.Secret(e.OwnerSeed) }

// firstSeed returns the first epoch's owner seed, which every copy of a domain's key store holds for good.
func (v *view) firstSeed() protocol.Secret { return ownerSeed(v.Epochs[0]) }

// keyring returns the keys for this domain's member entries or its owner entries.
func (v *view) keyring(entry byte, now keystore.Time, allowRetired bool) (session.Keyring, error) {
	derive := v.memberKeys
	if entry == protocol.OwnerEntry {
		if v.IsStation {
			return session.Keyring{}, errStation
		}
		derive = v.ownerKeys
	}
	keys, current := derive(), v.currentEpoch(now)
	i := slices.IndexFunc(keys.live, func(k *session.Keys) bool { return k.Epoch == current })
	if i < 0 {
		return session.Keyring{}, fault.New(fault.Refused, "this key store has no tag keys yet").Because(ReasonNoStationKeys)
	}
	ring := session.Keyring{Domain: v.id, Entry: entry, Live: keys.live, Retired: keys.retired, Current: keys.live[i]}
	if allowRetired {
		ring.Live, ring.Retired = slices.Concat(keys.live, keys.retired), nil
	}
	return ring, nil
}
