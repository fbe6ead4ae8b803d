package domain

import (
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// An authority searches, for one method of one object, for a token that the tag will take: the class
// owner's own, then the held ones. A wrong guess costs an APDU and gives nothing away.
type authority struct {
	t      *Tap
	s      *session.Session
	v      *view
	class  *Class
	method string
	// issuer, if set, allows only tokens that came straight from that domain. A delegated one will not
	// do: its sender could have made the key up.
	issuer keystore.ID

	object keystore.ID // once it has been asked for
	last   error       // the most telling refusal so far
	// voucher is the domain that supplied the key last tried. An answer is as genuine as that domain is honest.
	voucher keystore.ID
}

func (t *Tap) authority(s *session.Session, c *Class, method string) *authority {
	return &authority{t: t, s: s, v: t.d.view(), class: c, method: method}
}

// mayTry reports whether this key store has the class key, or a token for the method.
func (v *view) mayTry(c *Class, method string) bool {
	_, own := v.ClassKeys[c.ID]
	return own || len(v.wallet().pocket(c.ID, method).all) > 0
}

// checkAuthority is mayTry as a refusal.
func (v *view) checkAuthority(c *Class, method string) error {
	if v.mayTry(c, method) {
		return nil
	}
	hint := "ask the object's owner for one, and import it with `rfidctl import FILE`"
	if v.IsStation {
		hint = "its domain adds the method with `rfidctl station export --permit`"
	}
	return fault.New(fault.Refused, "this key store holds no token for %s.%s", c.Name, method).Hint("%s", hint)
}

// An expiredError adds to the tag's refusal the expiry that it was about.
type expiredError struct {
	error
	expiry, now protocol.Time
}

func (e expiredError) Unwrap() error { return e.error }

// settles reports whether err ends the search, and otherwise keeps it for the report.
func (a *authority) settles(token session.Token, err error) bool {
	if !session.Refused(err, protocol.Denied, protocol.Expired, protocol.Revoked, protocol.Spent) {
		return true
	}
	if a.last == nil || session.Refused(a.last, protocol.Denied) {
		a.last = expiredError{err, token.Until(), a.t.link.Now}
	}
	return false
}

// locate asks the object for its id, and leaves it unknown if the tag will not say.
func (a *authority) locate() error {
	if !a.object.IsZero() || !a.v.mayTry(a.class, protocol.Identify) {
		return nil
	}
	id, err := a.identify()
	if a.object = id; a.settles(session.Token{}, err) {
		return err
	}
	return nil
}

// own tries this domain's class key, and reports whether that settled the search.
func (a *authority) own(use func(session.Token) error) (bool, error) {
	if _, ok := a.v.ClassKeys[a.class.ID]; !ok || (!a.issuer.IsZero() && a.issuer != a.v.id) {
		return false, nil
	}
	if a.class.PerObject && a.method != protocol.Identify {
		if err := a.locate(); err != nil || a.object.IsZero() {
			return err != nil, err
		}
	}
	key, err := a.v.classKey(a.class, a.method, a.object)
	if err != nil {
		return true, err
	}
	return a.asClassOwner(key, use)
}

func (a *authority) asClassOwner(key protocol.Key, use func(session.Token) error) (bool, error) {
	terms := protocol.OwnerTerms(protocol.ClassID(a.class.ID), protocol.NewMethodID(a.method))
	token := session.Token{Terms: terms, Key: terms.Token(key, protocol.DomainID(a.v.id), protocol.ObjectID{})}
	a.voucher = a.v.id
	err := use(token)
	return a.settles(token, err), err
}

// held tries the tokens in the wallet, and then the management object's default key.
func (a *authority) held(use func(session.Token) error) error {
	pocket := a.v.wallet().pocket(a.class.ID, a.method)
	if len(pocket.byObject) > 1 && a.method != protocol.Identify {
		if err := a.locate(); err != nil {
			return err
		}
	}
	floors := map[keystore.ID]uint32{} // by issuer: one-time tokens up to here are spent
	for t := range pocket.tokens(a.object, a.t.now()) {
		if (!a.issuer.IsZero() && (t.Issuer != a.issuer || len(t.Chain) > 0)) || (t.Once && t.Serial <= floors[t.Issuer]) {
			continue
		}
		token := session.Token{Terms: wireTerms(t.Terms, a.method), Key: protocol.Key(t.Keys[slices.Index(t.Methods, a.method)])}
		a.voucher = t.Sender()
		err := use(token)
		if a.settles(token, err) {
			return err
		}
		if r, ok := errors.AsType[*session.Refusal](err); ok && r.Status == protocol.Spent {
			floors[t.Issuer] = protocol.NewCursor(r.Body).Uint32()
		}
	}
	// Anyone can answer under the default key, so it never serves to tell what a tag is.
	if a.class == Manager && a.issuer.IsZero() && a.method != protocol.Identify {
		if settled, err := a.asClassOwner(protocol.Key{}, use); settled {
			return err
		}
	}
	if a.last == nil {
		return &session.Refusal{Status: protocol.Denied}
	}
	return a.last
}

// with calls use with each token in turn until the tag has no quarrel with the token.
func (a *authority) with(use func(session.Token) error) error {
	if settled, err := a.own(use); settled {
		return err
	}
	return a.held(use)
}

// call makes one call under the first token that the tag takes.
func (a *authority) call(c session.Call) (result session.Result, err error) {
	err = a.with(func(token session.Token) error {
		c.Token = token
		result, err = a.s.Call(c)
		return err
	})
	return result, err
}

// find returns a token that the tag takes, without using it.
func (a *authority) find(search func(func(session.Token) error) error) (found session.Token, err error) {
	err = search(func(token session.Token) error {
		found = token
		return a.s.Try(token)
	})
	return found, err
}

func objectID(result session.Result, err error) (keystore.ID, error) {
	if err != nil {
		return keystore.ID{}, err
	}
	if len(result.Data) != len(keystore.ID{}) {
		return keystore.ID{}, session.ErrGarbled
	}
	return keystore.ID(result.Data), nil
}

// identify asks the same object for its id, in a search of its own.
func (a *authority) identify() (keystore.ID, error) {
	search := authority{t: a.t, s: a.s, v: a.v, class: a.class, method: protocol.Identify}
	return objectID(search.call(session.Call{}))
}
