package domain

import (
	"sync"

	"github.com/rfidctl/rfidctl/keystore"
)

// A view is one state of the key store, with what is worth deriving only once.
type view struct {
	*keystore.Contents
	card keystore.Card
	self keystore.ID
	id   keystore.ID // what tags know it by

	standing standing // set only for an update

	memberKeys, ownerKeys func() epochKeys
	wallet                func() wallet
	latestDecision        func() keystore.Time // about a block
	parsed                sync.Map             // class id to *Class
}

// view returns the key store as last read or written. It is shared, so nobody may change it.
func (d *Domain) view() *view {
	d.mu.Lock()
	defer d.mu.Unlock()
	contents := d.store.Contents()
	if d.latest == nil || d.latest.Contents != contents {
		d.latest = d.newView(contents)
	}
	return d.latest
}

func (d *Domain) newView(c *keystore.Contents) *view {
	v := &view{Contents: c, card: d.card, self: d.self, id: d.self}
	if c.IsStation {
		v.id = c.ActsFor
	}
	v.memberKeys = sync.OnceValue(func() epochKeys { return memberKeysOf(c.Epochs) })
	v.ownerKeys = sync.OnceValue(func() epochKeys { return ownerKeysOf(c.Epochs) })
	v.wallet = sync.OnceValue(func() wallet { return newWallet(c.Tokens) })
	v.latestDecision = sync.OnceValue(func() keystore.Time { return v.decisions().Latest() })
	return v
}
