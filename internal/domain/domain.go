// Package domain is what a domain does: it keeps classes, mints tokens, runs epochs and stations, and
// takes, transfers and calls tags. It saves a key before any tag depends on it.
package domain

import (
	"crypto/rand"
	"io"
	"slices"
	"sync"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Domain acts with one key store. Once its fields are set it is safe for concurrent use.
type Domain struct {
	Now          func() time.Time
	Random       io.Reader
	Warn         func(message string)
	AllowRetired bool

	store *keystore.Store
	card  keystore.Card // of this key store, which for a station is not its domain's
	self  keystore.ID   // the id of that card

	mu     sync.Mutex
	latest *view
}

// New returns a domain that uses the system's clock and randomness, and drops warnings.
func New(store *keystore.Store) (*Domain, error) {
	card, err := store.Contents().Card()
	if err != nil {
		return nil, err
	}
	return &Domain{Now: time.Now, Random: rand.Reader, Warn: func(string) {}, store: store, card: card, self: card.ID()}, nil
}

// Store returns the key store.
func (d *Domain) Store() *keystore.Store { return d.store }

// ID returns the id under which tags know this key store: for a station, its domain's.
func (d *Domain) ID() keystore.ID { return d.view().id }

func (d *Domain) now() keystore.Time { return keystore.Time(protocol.TimeOf(d.Now())) }

// errStation is for what only a domain's own key store can do.
var errStation = fault.New(fault.Refused, "this is a station's key store, which holds no owner, class or signing key of its domain").
	Hint("run this command with the domain's own key store")

// update changes a domain's own key store. The view that change gets is its to write.
func (d *Domain) update(change func(*view) error) error {
	if d.card.IsStation {
		return errStation
	}
	return d.updateAny(change)
}

func (d *Domain) updateAny(change func(*view) error) error {
	return d.store.Update(func(c *keystore.Contents) error { return change(d.newView(c)) })
}

// A view is one state of the key store, with what is worth deriving only once.
type view struct {
	*keystore.Contents
	card keystore.Card
	self keystore.ID
	id   keystore.ID // what tags know it by

	memberKeys, ownerKeys func() epochKeys
	wallet                func() wallet
	parsed                sync.Map // class id to *Class
}

func (d *Domain) view() *view {
	d.mu.Lock()
	defer d.mu.Unlock()
	if c := d.store.Contents(); d.latest == nil || d.latest.Contents != c {
		d.latest = d.newView(c)
	}
	return d.latest
}

func (d *Domain) newView(c *keystore.Contents) *view {
	v := &view{Contents: c, card: d.card, self: d.self, id: d.self}
	if c.IsStation {
		v.id = c.ActsFor
	}
	v.memberKeys = sync.OnceValue(func() epochKeys {
		return deriveKeys(c.Epochs, func(e keystore.Epoch) (keystore.Secret, bool) { return e.MemberSeed, e.Retired })
	})
	// Owner seeds never leave this file, so retiring them would protect nothing.
	v.ownerKeys = sync.OnceValue(func() epochKeys {
		return deriveKeys(c.Epochs, func(e keystore.Epoch) (keystore.Secret, bool) { return e.OwnerSeed, false })
	})
	v.wallet = sync.OnceValue(func() wallet { return newWallet(c.Tokens) })
	return v
}

// epochKeys holds one seed's keys for every epoch, newest first.
type epochKeys struct{ live, retired []*session.Keys }

func deriveKeys(epochs []keystore.Epoch, pick func(keystore.Epoch) (seed keystore.Secret, retired bool)) (k epochKeys) {
	for _, e := range slices.Backward(epochs) {
		seed, retired := pick(e)
		if keys := session.NewKeys(e.Number, protocol.Secret(seed)); retired {
			k.retired = append(k.retired, keys)
		} else {
			k.live = append(k.live, keys)
		}
	}
	return k
}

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
		return session.Keyring{}, fault.New(fault.Refused, "this key store has no tag keys yet").
			Hint("import its domain's card and the file from `rfidctl station export`")
	}
	ring := session.Keyring{Domain: protocol.DomainID(v.id), Entry: entry, Live: keys.live, Retired: keys.retired, Current: keys.live[i]}
	if allowRetired {
		ring.Live, ring.Retired = slices.Concat(keys.live, keys.retired), nil
	}
	return ring, nil
}
