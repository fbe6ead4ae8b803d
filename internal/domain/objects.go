package domain

import (
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// An Image is an object's data and methods, checked and ready for a tag.
type Image struct {
	Class *Class
	bytes []byte
	// typed identifies the values as the user gave them: a span such as 90d gives other bytes each time.
	typed []byte
}

var errManager = fault.New(fault.Refused, "the management object is never installed, updated or deleted").
	Hint("`rfidctl object rekey manager` puts the tag under an issuer lock")

func (d *Domain) newImage(c *Class, values []class.Assignment, keep bool) (*Image, error) {
	if c == Manager {
		return nil, errManager
	}
	image := &Image{Class: c, typed: slices.Concat(c.ID[:], c.record.Signature)}
	for _, a := range values {
		image.typed = append(image.typed, a.Name+"="+a.Value+"\x00"...)
	}
	var err error
	image.bytes, err = c.Image(values, d.Now(), keep)
	return image, err
}

// NewObject checks the values of a new object, and that this key store has what it takes to install it.
func (d *Domain) NewObject(c *Class, values []class.Assignment) (*Image, error) {
	image, err := d.newImage(c, values, false)
	if err != nil {
		return nil, err
	}
	v := d.view()
	if _, err := v.classKey(c, protocol.Identify, keystore.ID{}); err != nil {
		return nil, err
	}
	direct := func(t *keystore.Token) bool { return t.Issuer == c.record.Issuer && len(t.Chain) == 0 }
	if issuer := c.record.Issuer; !issuer.IsZero() && issuer != v.id && !slices.ContainsFunc(v.wallet().pocket(Manager.ID, protocol.Install).all, direct) {
		return nil, fault.New(fault.Refused, "class %s is installed only under a token from its issuer, %s, and this key store holds none", c.Name, v.label(issuer)).
			Hint("the issuer mints one with `rfidctl token mint --class manager --method install`")
	}
	return image, nil
}

// NewUpdate checks an update to the class's current definition. Fields not named keep their values.
func (d *Domain) NewUpdate(c *Class, values []class.Assignment) (*Image, error) {
	image, err := d.newImage(c, values, true)
	if err != nil {
		return nil, err
	}
	return image, d.view().checkAuthority(c, protocol.Update)
}

// objectKeys returns this domain's keys for one object, with the serials it has revoked.
func (v *view) objectKeys(c *Class, object keystore.ID) (keys protocol.ObjectKeys, err error) {
	keys = protocol.ObjectKeys{ID: protocol.ObjectID(object), Tables: v.graveyard().of(c.ID, object)}
	if keys.Class, err = v.classKey(c, "", object); err == nil {
		keys.Identify, err = v.classKey(c, protocol.Identify, object)
	}
	return keys, err
}

// ObjectOutcome is the result of a change to an object.
type ObjectOutcome struct {
	Outcome
	Object keystore.ID // after an install or a rekey
}

// Install puts a new object on the tag.
func (t *Tap) Install(image *Image) (out ObjectOutcome, err error) {
	c := image.Class
	s, err := t.strongest()
	if err != nil {
		return out, err
	}
	out.ID = s.ID
	in := t.intent(s.ID, "install", image.typed)
	record := t.recorder(&out.Outcome, ledger.Event{Kind: ledger.Installed, Class: t.d.Label(c)})
	if in.open {
		id, err := t.authority(s, c, protocol.Identify).identify()
		if _, refused := errors.AsType[*session.Refusal](err); err != nil && !refused {
			return out, err
		}
		if id == in.value {
			out.Object, out.Already = id, true
			err = in.finish(record)
			return out, err
		}
	}
	// Each attempt draws a new id: a fake tag that claims this tag's id must not get this object's key.
	in.value = keystore.NewID()
	out.Object = in.value
	keys, err := t.d.view().objectKeys(c, out.Object)
	if err != nil {
		return out, err
	}
	a := t.authority(s, Manager, protocol.Install)
	a.issuer = c.record.Issuer
	err = in.around(func() error {
		_, err := a.call(session.Call{Arguments: slices.Concat(c.ID[:], keys.Bytes(), image.bytes), Changes: true})
		return err
	}, record)
	return out, explainInstall(err, c)
}

// Update replaces an object's data and methods.
func (t *Tap) Update(image *Image) (out ObjectOutcome, err error) {
	s, err := t.everyday()
	if err != nil {
		return out, err
	}
	out.ID = s.ID
	// One note for each object: after another update, an earlier one that was torn is no repeat.
	in := t.intent(s.ID, "update", image.Class.ID[:]).about(image.typed)
	call := session.Call{Request: protocol.NewRequest(in.value.String(), image.typed), Arguments: image.bytes, Changes: true}
	err = in.around(func() error {
		result, err := t.authority(s, image.Class, protocol.Update).call(call)
		out.Already = result.Repeat
		return err
	}, nil)
	return out, t.explainCall(err, s, image.Class)
}

// Rekey hands an object to this domain's own key for its class, which is made and saved first if
// there is none. An object that has that key already is left alone, so that no spent token revives.
func (t *Tap) Rekey(c *Class) (out ObjectOutcome, err error) {
	if t.d.card.IsStation {
		return out, errStation
	}
	s, err := t.strongest()
	if err != nil {
		return out, err
	}
	out.ID = s.ID
	a := t.authority(s, c, protocol.Rekey)
	a.v = t.d.viewWithClassSecret(c.ID) // another copy of the key store may have rekeyed the object
	if out.Already, err = a.own(s.Try); out.Already {
		if err == nil {
			out.Object, err = a.identify()
		}
		if err == nil {
			err = t.d.saveClassSecret(c.ID)
		}
		return out, explainRekey(err, c)
	}
	token, err := a.find(a.held)
	if err == nil {
		err = t.d.saveClassSecret(c.ID)
	}
	if err != nil {
		return out, explainRekey(err, c)
	}
	if c.PerObject {
		out.Object = keystore.NewID()
	}
	v := t.d.view()
	keys, err := v.objectKeys(c, out.Object)
	if err != nil {
		return out, err
	}
	// The object may have been ours before, and has forgotten which of our one-time tokens it has seen.
	keys.Tables.Spent = protocol.Table{Floor: v.Serial}
	out.Object, err = objectID(s.Call(session.Call{Token: token, Arguments: keys.Bytes(), Changes: true}))
	return out, explainRekey(err, c)
}

// Delete removes an object, as the tag's owner or under a token. c may be nil for the tag's owner.
func (t *Tap) Delete(id keystore.ID, c *Class) (out Outcome, err error) {
	if id == Manager.ID {
		return out, errManager
	}
	s, err := t.strongest()
	if err != nil {
		return out, err
	}
	out.ID = s.ID
	in := t.intent(s.ID, "delete", id[:])
	if s.Role == protocol.RoleOwner {
		out.Already, err = remove(in, func() error { return s.Delete(protocol.ClassID(id)) }, protocol.NotFound)
		return out, explain(err, c)
	}
	if c == nil {
		return out, ErrNotOwner
	}
	if err := t.d.view().checkAuthority(c, protocol.Delete); err != nil {
		return out, err
	}
	// A member cannot tell a deleted object from a wrong token, so the intent is noted only once the
	// tag has taken the token.
	a := t.authority(s, c, protocol.Delete)
	token, err := a.find(a.with)
	if in.open && session.Refused(err, protocol.Denied) {
		return Outcome{ID: s.ID, Already: true}, in.finish(nil)
	}
	if err == nil {
		err = in.around(func() error {
			_, err := s.Call(session.Call{Token: token, Changes: true})
			return err
		}, nil)
	}
	return out, explain(err, c)
}

// Sync pushes the serials that this domain has revoked to its object on the tag, and returns them.
func (t *Tap) Sync(c *Class) (protocol.Tables, error) {
	v := t.d.view()
	if _, err := v.classKey(c, protocol.Identify, keystore.ID{}); err != nil {
		return protocol.Tables{}, err
	}
	s, err := t.everyday()
	if err != nil {
		return protocol.Tables{}, err
	}
	var tables protocol.Tables
	a := t.authority(s, c, protocol.Revoke)
	// Only the class owner's key will do: our serials mean other tokens on another owner's object.
	settled, err := a.own(func(token session.Token) error {
		tables = v.graveyard().of(c.ID, a.object)
		_, err := s.Call(session.Call{Token: token, Arguments: tables.Bytes(), Changes: true})
		return err
	})
	if !settled {
		err = a.last
	}
	return tables, t.explainCall(err, s, c)
}
