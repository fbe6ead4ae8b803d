package domain

import (
	"maps"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// makeClassSecret derives the secret, so that an older copy of the key store can make it again.
func (v *view) makeClassSecret(id keystore.ID) {
	if v.ClassKeys == nil {
		v.ClassKeys = map[keystore.ID]keystore.Secret{}
	}
	if _, ok := v.ClassKeys[id]; !ok {
		v.ClassKeys[id] = keystore.Secret(v.firstSeed().ClassSecret(id))
	}
}

// viewWithClassSecret returns the view as it will be after saveClassSecret.
func (d *Domain) viewWithClassSecret(id keystore.ID) *view {
	contents := *d.view().Contents
	contents.ClassKeys = maps.Clone(contents.ClassKeys)
	v := d.newView(&contents)
	v.makeClassSecret(id)
	return v
}

// saveClassSecret leaves the file alone if it has the secret, since a tag is waiting.
func (d *Domain) saveClassSecret(id keystore.ID) error {
	if _, saved := d.view().ClassKeys[id]; saved {
		return nil
	}
	return d.update(func(v *view) error {
		v.makeClassSecret(id)
		return nil
	})
}

// classSecret returns the secret that this domain's keys for a class derive from.
func (v *view) classSecret(c *Class) (protocol.Secret, error) {
	if secret, ok := v.ClassKeys[c.ID]; ok {
		return protocol.Secret(secret), nil
	}
	if c == Manager {
		return protocol.Secret{}, fault.New(fault.Refused, "this domain is no issuer yet: it has no key for the management object").Because(ReasonNoIssuerKey)
	}
	return protocol.Secret{}, fault.New(fault.Refused, "this key store has no key for class %s", c.Name).Because(ReasonNoClassKey).With(c)
}

// key returns the key, under a class secret, for one method of one object.
func (c *Class) key(secret protocol.Secret, method string, object keystore.ID) protocol.Key {
	switch {
	case method == protocol.Identify:
		return secret.IdentifyKey()
	case c.PerObject:
		return secret.ObjectKey(object)
	}
	return secret.ClassKey()
}

// objectKeys returns this domain's keys for one object, with the serials it has revoked.
func (v *view) objectKeys(c *Class, object keystore.ID) (protocol.ObjectKeys, error) {
	secret, err := v.classSecret(c)
	if err != nil {
		return protocol.ObjectKeys{}, err
	}
	return protocol.ObjectKeys{
		ID:       object,
		Class:    c.key(secret, "", object),
		Identify: secret.IdentifyKey(),
		Tables:   v.graveyard().of(c.ID, object),
	}, nil
}
