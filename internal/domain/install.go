package domain

import (
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/intent"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// NewObject checks the values of a new object, and that this key store has what it takes to install it.
func (d *Domain) NewObject(c *Class, values []class.Assignment) (*Image, error) {
	image, err := d.newImage(c, values, false)
	if err != nil {
		return nil, err
	}
	v := d.view()
	if _, err := v.classSecret(c); err != nil {
		return nil, err
	}
	if err := v.checkIssuer(c); err != nil {
		return nil, err
	}
	return image, nil
}

// checkIssuer refuses a class that names an issuer, unless that is this domain or sent it an install token itself.
func (v *view) checkIssuer(c *Class) error {
	issuer := c.record.Issuer
	if issuer.IsZero() || issuer == v.id {
		return nil
	}
	for _, token := range v.wallet().pocket(Manager.ID, protocol.Install).all {
		if token.Issuer == issuer && len(token.Chain) == 0 {
			return nil
		}
	}
	return fault.New(fault.Refused, "class %s is installed only under a token from its issuer, %s, and this key store holds none", c.Name, v.label(issuer)).
		Because(ReasonNoInstallToken)
}

// Install puts a new object on the tag.
func (t *Tap) Install(image *Image) (ObjectOutcome, error) {
	s, err := t.strongest()
	if err != nil {
		return ObjectOutcome{}, err
	}
	c, out := image.Class, ObjectOutcome{Outcome: Outcome{ID: s.ID}}
	in := t.intent(s.ID, "install", image.typed)
	record := t.recorder(&out.Outcome, ledger.Event{Kind: ledger.Installed, Class: t.d.Label(c)})
	out.Already, err = t.installedAlready(s, c, in)
	if err != nil {
		return out, err
	}
	if out.Already {
		out.Object = in.Value
		if err := in.Finish(record); err != nil {
			return out, err
		}
		if in.Aged() {
			return out, errAged(in, "install")
		}
		return out, nil
	}

	// Each attempt draws a new id: a fake tag that claims this tag's id must not get this object's key.
	in.Value, err = t.d.newObjectID(c)
	if err != nil {
		return out, err
	}
	out.Object = in.Value
	keys, err := t.d.view().objectKeys(c, out.Object)
	if err != nil {
		return out, err
	}
	installer := t.authority(s, Manager, protocol.Install)
	installer.issuer = c.record.Issuer
	call := session.Call{Arguments: slices.Concat(c.ID[:], keys.Bytes(), image.bytes), Changes: true, Revision: c.record.Revision}
	err = in.Around(func() error {
		_, err := installer.call(call)
		return err
	}, record)
	return out, explainInstall(err, c)
}

// installedAlready reports whether the tag has the very object that an earlier run was installing.
func (t *Tap) installedAlready(s *session.Session, c *Class, in intent.Intent) (bool, error) {
	if !in.Open {
		return false, nil
	}
	id, err := t.authority(s, c, protocol.Identify).identify()
	if _, refused := errors.AsType[*session.Refusal](err); refused {
		return false, nil
	}
	return err == nil && id == in.Value, err
}

func explainInstall(err error, c *Class) error {
	denied := wording{ReasonIssuerLock, "the tag is under an issuer lock, and takes none of this key store's install tokens"}
	if !c.record.Issuer.IsZero() {
		denied = wording{ReasonWrongIssuer, "the tag is not locked to the issuer that class " + c.Name + " names"}
	}
	return reword(err, c, map[protocol.Status]wording{
		protocol.Denied:    denied,
		protocol.Forbidden: {ReasonNoInstallRight, "this domain may not install objects on the tag"},
	})
}
