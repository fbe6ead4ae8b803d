package domain

import (
	"crypto/ed25519"
	"encoding/binary"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// classDigest is what a class's creator signs.
func classDigest(c keystore.Class) []byte {
	id := c.ID()
	return protocol.Hash("definition", id[:], binary.BigEndian.AppendUint32(nil, c.Revision), c.Issuer[:], []byte(c.Definition))
}

// CreateClass keeps a new class of this domain's, with its class secret.
func (d *Domain) CreateClass(definition *class.Class) (*Class, error) {
	return d.putClass(definition, func(v *view, record *keystore.Class, old int) error {
		if old >= 0 {
			return fault.New(fault.Input, "this domain has a class %s already", record.Name).Because(ReasonClassExists)
		}
		v.makeClassSecret(record.ID())
		return nil
	})
}

// UpdateClass replaces the definition of a class that this domain created. Its key stays.
func (d *Domain) UpdateClass(definition *class.Class) (*Class, error) {
	return d.putClass(definition, func(v *view, record *keystore.Class, old int) error {
		if old < 0 {
			return fault.New(fault.Refused, "this domain has not created a class %s", record.Name).Because(ReasonNotCreator)
		}
		before, err := v.parse(v.Classes[old])
		if err != nil {
			return err
		}
		if before.PerObject != definition.PerObject {
			return fault.New(fault.Input, "an update cannot change `keys:`, because the objects on tags keep the keys they have").
				Because(ReasonKeysChanged)
		}
		record.Revision = before.record.Revision
		if record.Definition != before.record.Definition || record.Issuer != before.record.Issuer {
			record.Revision++
		}
		return nil
	})
}

// putClass signs and keeps a definition. prepare gets the position of the one that it replaces, or -1.
func (d *Domain) putClass(definition *class.Class, prepare func(v *view, record *keystore.Class, old int) error) (*Class, error) {
	record := keystore.Class{Name: definition.Name, Creator: d.card, Revision: 1, Definition: definition.Definition()}
	if definition.Issuer != "" {
		issuer, err := d.ResolveID(definition.Issuer)
		if err != nil {
			return nil, fmt.Errorf("the issuer of class %s: %w", record.Name, err)
		}
		record.Issuer = issuer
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
	parsed, err := checkDefinition(record)
	if err != nil {
		return err
	}
	i := v.classIndex(record.ID())
	if i < 0 {
		v.Classes = append(v.Classes, record)
		return nil
	}
	if record.Revision <= v.Classes[i].Revision {
		return nil
	}
	// Objects keep the keys they have, so this would lock their owner out of them.
	before := v.classByID(record.ID())
	if before != nil && before.PerObject != parsed.PerObject {
		return fault.New(fault.Refused, "this revision of class %s changes `keys:`, which no update may do", record.Name).Because(ReasonKeysChanged)
	}
	v.Classes[i] = record
	v.parsed.Delete(record.ID())
	return nil
}

// checkDefinition returns the class that a record defines, if its creator signed it.
func checkDefinition(record keystore.Class) (*class.Class, error) {
	if !envelope.Verify(record.Creator, classDigest(record), record.Signature) {
		return nil, envelope.ErrDamaged
	}
	parsed, err := class.Parse("class "+text.Escape(record.Name), record.Definition)
	if err != nil {
		return nil, err
	}
	if parsed.Name != record.Name {
		return nil, envelope.ErrDamaged
	}
	return parsed, nil
}
