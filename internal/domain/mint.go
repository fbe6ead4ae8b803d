package domain

import (
	"cmp"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// tokenPublic is the public part of a token file. Its secret part is the list of keys.
type tokenPublic struct {
	Terms keystore.Terms  `json:"terms"`
	Class *keystore.Class `json:"class,omitempty"` // none for the manager
}

// wireTerms returns the header of a call under these terms.
func wireTerms(t keystore.Terms, method string) protocol.Terms {
	terms := protocol.Terms{Class: t.Class, Method: protocol.NewMethodID(method), Expiry: t.Expiry, Serial: t.Serial}
	if t.Delegable {
		terms.Flags |= protocol.Delegable
	}
	if t.Once {
		terms.Flags |= protocol.Once
	}
	if !t.Object.IsZero() {
		terms.Flags |= protocol.Bound
	}
	for _, link := range t.Chain {
		terms.Links = append(terms.Links, protocol.Link(link))
	}
	return terms
}

// A Permission is what a new token is to allow.
type Permission struct {
	Class     *Class
	Methods   []string
	To        keystore.Card
	Expiry    keystore.Time // for a delegation, 0 takes the parent's
	Delegable bool
	Once      bool
	Object    keystore.ID // zeros for every object of the class
	Serial    uint32      // for a delegation, the parent's serial; 0 takes any
}

func (d *Domain) checkExpiry(expiry keystore.Time) error {
	if expiry <= d.now() {
		return fault.New(fault.Input, "the expiry %s is in the past", expiry).Because(ReasonExpiryPassed)
	}
	return nil
}

// check refuses terms that no object would honour.
func (p Permission) check() error {
	onlyIdentify := slices.Equal(p.Methods, []string{protocol.Identify})
	switch {
	case p.Class.PerObject && p.Object.IsZero() && !onlyIdentify:
		return fault.New(fault.Input, "class %s has per-object keys, so a token is for one object", p.Class.Name).Because(ReasonObjectNeeded).With(p.Class)
	case p.Class == Manager && !p.Object.IsZero():
		return fault.New(fault.Input, "the management object has no id to bind a token to").Because(ReasonManagerHasNoID)
	case p.Once && slices.Contains(p.Methods, protocol.Identify):
		return fault.New(fault.Input, "identify changes nothing on a tag, so it cannot spend a one-time token").Because(ReasonIdentifyOnce)
	}
	return nil
}

// Mint makes a token and returns its file. The serial is saved first, so no two tokens share one.
func (d *Domain) Mint(p Permission) (TokenInfo, []byte, error) {
	methods, err := p.Class.checkMethods(p.Methods)
	if err != nil {
		return TokenInfo{}, nil, err
	}
	p.Methods = methods
	if err := cmp.Or(p.check(), d.checkExpiry(p.Expiry)); err != nil {
		return TokenInfo{}, nil, err
	}
	terms := keystore.Terms{
		Issuer: d.self, Holder: p.To.ID(), Class: p.Class.ID, Methods: p.Methods,
		Expiry: p.Expiry, Delegable: p.Delegable, Once: p.Once, Object: p.Object,
	}
	var file []byte
	err = d.update(func(v *view) error {
		serial, err := v.nextSerial()
		if err != nil {
			return err
		}
		terms.Serial = serial
		token, err := v.sign(p.Class, terms)
		if err != nil {
			return err
		}
		v.Minted = append(v.Minted, keystore.Minted{Terms: terms})
		file, err = v.tokenFile(p.Class, token, p.To)
		return err
	})
	if err != nil {
		return TokenInfo{}, nil, err // a token whose serial was not saved must not get out
	}
	return d.view().tokenInfo(terms, d.now()), file, nil
}

// sign derives the keys of a token from this domain's current class secret.
func (v *view) sign(c *Class, terms keystore.Terms) (keystore.Token, error) {
	secret, err := v.classSecret(c)
	if err != nil {
		return keystore.Token{}, err
	}
	return v.signUnder(secret, c, terms), nil
}

func (v *view) signUnder(secret protocol.Secret, c *Class, terms keystore.Terms) keystore.Token {
	token := keystore.Token{Terms: terms}
	token.Revocations = v.revocationsFor(terms)
	for _, method := range terms.Methods {
		classKey := c.key(secret, method, terms.Object)
		token.Keys = append(token.Keys, wireTerms(terms, method).Token(classKey, terms.Holder, terms.Object))
	}
	return token
}

func (v *view) tokenFile(c *Class, token keystore.Token, to keystore.Card) ([]byte, error) {
	public := tokenPublic{Terms: token.Terms}
	if c != Manager {
		public.Class = &c.record
	}
	return envelope.New(envelope.Token, v.Contents, to, public, token.Keys)
}
