package domain

import (
	"errors"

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
	// onlyRepeats lets a station use a token that has lapsed, for a call that cannot take effect.
	onlyRepeats bool

	outer *authority // the search that this one asks an object's id for, if any

	object keystore.ID // once it has been asked for
	last   error       // the most telling refusal so far
	// voucher is the domain that supplied the key last tried. An answer is as genuine as that domain is honest.
	voucher keystore.ID
	source  keySource       // where that key came from
	token   *keystore.Token // and which token, if it is a held one
}

// A keySource is where a key that opens an object comes from.
type keySource int

const (
	currentKey keySource = iota + 1 // this domain's class secret
	formerKey                       // one that it has replaced
	heldToken
	defaultKey // the zeros of a management object without an issuer lock
)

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
	return fault.New(fault.Refused, "this key store holds no token for %s.%s", c.Name, method).Because(ReasonNoToken).With(v.asker())
}

// An expiredError adds to the tag's refusal the expiry that it was about.
type expiredError struct {
	error
	expiry, now keystore.Time
}

func (e expiredError) Unwrap() error { return e.error }

// settles reports whether err ends the search, and otherwise keeps it for the report.
func (a *authority) settles(token session.Token, err error) bool {
	if !session.Refused(err, protocol.Denied, protocol.Expired, protocol.Revoked, protocol.Spent) {
		return true
	}
	if a.last == nil || session.Refused(a.last, protocol.Denied) {
		a.last = expiredError{err, token.Until(), a.t.now}
	}
	return false
}

// locate asks the object for its id, and leaves it unknown if the tag will not say.
func (a *authority) locate() error {
	if !a.object.IsZero() || !a.v.mayTry(a.class, protocol.Identify) {
		return nil
	}
	id, err := a.identify()
	a.object = id
	if a.settles(session.Token{}, err) {
		return err
	}
	return nil
}

// rekeys reports whether the search serves a rekey, which must reach an object under any key of ours.
func (a *authority) rekeys() bool {
	return a.method == protocol.Rekey || (a.outer != nil && a.outer.rekeys())
}

// ownSecrets returns the class secrets that the search may use.
func (a *authority) ownSecrets() []protocol.Secret {
	if !a.issuer.IsZero() && a.issuer != a.v.id {
		return nil
	}
	return a.v.classSecrets(a.class.ID, a.rekeys())
}

// own tries this domain's class keys, the current one first, and reports whether that settled the search.
func (a *authority) own(use func(session.Token) error) (bool, error) {
	secrets := a.ownSecrets()
	if len(secrets) > 0 && a.class.PerObject && a.method != protocol.Identify {
		if err := a.locate(); err != nil {
			return true, err
		}
		if a.object.IsZero() {
			return false, nil
		}
	}
	source := currentKey
	for _, secret := range secrets {
		settled, err := a.asClassOwner(a.class.key(secret, a.method, a.object), source, use)
		if settled && err == nil {
			a.meetObject()
		}
		if settled {
			return true, err
		}
		source = formerKey
	}
	return false, nil
}

// ownerToken returns the token that the owner of a class key makes for itself.
func (v *view) ownerToken(c *Class, method string, key protocol.Key) session.Token {
	terms := protocol.OwnerTerms(c.ID, protocol.NewMethodID(method))
	return session.Token{Terms: terms, Key: terms.Token(key, v.id, keystore.ID{})}
}

func (a *authority) asClassOwner(key protocol.Key, source keySource, use func(session.Token) error) (bool, error) {
	token := a.v.ownerToken(a.class, a.method, key)
	a.voucher, a.source = a.v.id, source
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
	for t := range pocket.tokens(a.object, a.t.now) {
		spent := t.Once && t.Serial <= floors[t.Issuer]
		if spent || !a.allows(t) {
			continue
		}
		if a.t.hasLapsed(t) && !a.onlyRepeats {
			return errLapsed(t, a.t.now) // a station's tokens all expire together
		}
		key, err := a.heldKey(t)
		if err != nil {
			return err
		}
		token := session.Token{Terms: wireTerms(t.Terms, a.method), Key: key}
		a.voucher, a.source, a.token = t.Sender(), heldToken, t
		err = use(token)
		if a.settles(token, err) {
			return err
		}
		if r, ok := errors.AsType[*session.Refusal](err); ok && r.Status == protocol.Spent {
			floors[t.Issuer] = protocol.NewCursor(r.Body).Uint32()
		}
	}
	// Anyone can answer under the default key, so it never serves to tell what a tag is.
	if a.class == Manager && a.issuer.IsZero() && a.method != protocol.Identify {
		settled, err := a.asClassOwner(protocol.Key{}, defaultKey, use)
		if settled {
			return err
		}
	}
	if a.last == nil {
		return &session.Refusal{Status: protocol.Denied}
	}
	return a.last
}

// allows reports whether a held token comes from where the search wants it to.
func (a *authority) allows(t *keystore.Token) bool {
	return a.issuer.IsZero() || (t.Issuer == a.issuer && len(t.Chain) == 0)
}

// with calls use with each token in turn until the tag has no quarrel with the token.
func (a *authority) with(use func(session.Token) error) error {
	refusal := a.withKnown(use)
	if !session.Refused(refusal, protocol.Denied) || !a.mayLackKey() {
		return refusal
	}
	found, err := a.t.findGeneration(a.s, a.class)
	if err != nil {
		return err
	}
	if !found {
		return refusal
	}
	a.v = a.t.d.view()
	return a.withKnown(use)
}

// mayLackKey reports whether it is worth some APDUs to look for a class key that another copy of the key
// store made: in a copy that knows itself to be restored, and for a rekey, which is the last resort.
func (a *authority) mayLackKey() bool {
	// A domain becomes an issuer by locking a tag, so a backup from before then has no secret to start from.
	mayBeIssuer := a.class == Manager && !a.v.IsStation && (a.issuer.IsZero() || a.issuer == a.v.id)
	if a.outer != nil || (len(a.ownSecrets()) == 0 && !mayBeIssuer) {
		return false
	}
	if a.rekeys() {
		return true
	}
	s, err := a.t.d.standing()
	return err == nil && s.restored()
}

// withKnown tries the keys and tokens that the key store holds.
func (a *authority) withKnown(use func(session.Token) error) error {
	settled, err := a.own(use)
	if settled {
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

// objectID reads the result of identify or rekey.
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
	search := authority{t: a.t, s: a.s, v: a.v, class: a.class, method: protocol.Identify, onlyRepeats: a.onlyRepeats, outer: a}
	return objectID(search.call(session.Call{}))
}
