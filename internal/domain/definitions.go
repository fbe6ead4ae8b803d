package domain

import (
	"crypto/ed25519"
	"encoding/binary"
	"fmt"
	"maps"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

func classDigest(c keystore.Class) []byte {
	id := c.ID()
	return protocol.Hash("definition", id[:], binary.BigEndian.AppendUint32(nil, c.Revision), c.Issuer[:], []byte(c.Definition))
}

// CreateClass keeps a new class of this domain's, with its class secret.
func (d *Domain) CreateClass(definition *class.Class) (*Class, error) {
	return d.putClass(definition, func(v *view, record *keystore.Class, old int) error {
		if old >= 0 {
			return fault.New(fault.Input, "this domain has a class %s already", record.Name).Hint("change it with `rfidctl class update FILE`")
		}
		v.makeClassSecret(record.ID())
		return nil
	})
}

// UpdateClass replaces the definition of a class that this domain created. Its key stays.
func (d *Domain) UpdateClass(definition *class.Class) (*Class, error) {
	return d.putClass(definition, func(v *view, record *keystore.Class, old int) error {
		if old < 0 {
			return fault.New(fault.Refused, "this domain has not created a class %s", record.Name).
				Hint("only its creator updates a class; `rfidctl class create FILE` makes one of your own")
		}
		before, err := v.parse(v.Classes[old])
		if err != nil {
			return err
		}
		if before.PerObject != definition.PerObject {
			return fault.New(fault.Input, "an update cannot change `keys:`, because the objects on tags keep the keys they have").
				Hint("create a class under another name")
		}
		if record.Revision = before.record.Revision; record.Definition != before.record.Definition || record.Issuer != before.record.Issuer {
			record.Revision++
		}
		return nil
	})
}

func (d *Domain) putClass(definition *class.Class, prepare func(v *view, record *keystore.Class, old int) error) (*Class, error) {
	record := keystore.Class{Name: definition.Name, Creator: d.card, Revision: 1, Definition: definition.Definition()}
	if definition.Issuer != "" {
		var err error
		if record.Issuer, err = d.ResolveID(definition.Issuer); err != nil {
			return nil, fmt.Errorf("the issuer of class %s: %w", record.Name, err)
		}
	}
	err := d.update(func(v *view) error {
		if err := prepare(v, &record, v.classIndex(record.ID())); err != nil {
			return err
		}
		record.Signature = ed25519.Sign(v.Signer(), classDigest(record))
		return v.learnClass(record)
	})
	if err != nil {
		return nil, err
	}
	return d.view().parse(record)
}

// learnClass keeps a definition if it is the latest seen. Anyone may pass one on, since only its
// creator can sign it.
func (v *view) learnClass(record keystore.Class) error {
	if !envelope.Verify(record.Creator, classDigest(record), record.Signature) {
		return envelope.ErrDamaged
	}
	parsed, err := class.Parse("class "+text.Escape(record.Name), record.Definition)
	if err != nil {
		return err
	}
	if parsed.Name != record.Name {
		return envelope.ErrDamaged
	}
	if i := v.classIndex(record.ID()); i < 0 {
		v.Classes = append(v.Classes, record)
	} else if record.Revision > v.Classes[i].Revision {
		// Objects keep the keys they have, so this would lock their owner out of them.
		if before := v.classByID(record.ID()); before != nil && before.PerObject != parsed.PerObject {
			return fault.New(fault.Refused, "this revision of class %s changes `keys:`, which no update may do", record.Name).
				Hint("ask its creator for a class under another name")
		}
		v.Classes[i] = record
		v.parsed.Delete(record.ID())
	}
	return nil
}

// makeClassSecret derives the secret, so that an older copy of the key store can make it again.
func (v *view) makeClassSecret(id keystore.ID) {
	if v.ClassKeys == nil {
		v.ClassKeys = map[keystore.ID]keystore.Secret{}
	}
	if _, ok := v.ClassKeys[id]; !ok {
		v.ClassKeys[id] = keystore.Secret(v.firstSeed().ClassSecret(protocol.ClassID(id)))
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

// classKey returns this domain's key for one method of one object.
func (v *view) classKey(c *Class, method string, object keystore.ID) (protocol.Key, error) {
	stored, ok := v.ClassKeys[c.ID]
	switch secret := protocol.Secret(stored); {
	case !ok && c == Manager:
		return protocol.Key{}, fault.New(fault.Refused, "this domain is no issuer yet: it has no key for the management object").
			Hint("put a tag under its issuer lock first, with `rfidctl object rekey manager`")
	case !ok:
		return protocol.Key{}, fault.New(fault.Refused, "this key store has no key for class %s", c.Name).
			Hint("its creator has one, and so does a domain that has run `rfidctl object rekey %s`", c.Name)
	case method == protocol.Identify:
		return secret.IdentifyKey(), nil
	case c.PerObject:
		return secret.ObjectKey(protocol.ObjectID(object)), nil
	default:
		return secret.ClassKey(), nil
	}
}
