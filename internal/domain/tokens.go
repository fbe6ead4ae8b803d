package domain

import (
	"cmp"
	"math"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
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
	terms := protocol.Terms{Class: protocol.ClassID(t.Class), Method: protocol.NewMethodID(method), Expiry: protocol.Time(t.Expiry), Serial: t.Serial}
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
		terms.Links = append(terms.Links, protocol.Link{From: protocol.DomainID(link.From), Expiry: protocol.Time(link.Expiry)})
	}
	return terms
}

// A Permission is what a new token is to allow.
type Permission struct {
	Class     *Class
	Methods   []string
	To        keystore.Card
	Expiry    protocol.Time // for a delegation, 0 takes the parent's
	Delegable bool
	Once      bool
	Object    keystore.ID // zeros for every object of the class
	Serial    uint32      // for a delegation, the parent's serial; 0 takes any
}

func (d *Domain) checkExpiry(expiry protocol.Time) error {
	if keystore.Time(expiry) <= d.now() {
		return fault.New(fault.Input, "the expiry %s is in the past", expiry).Hint("give a later time, a span such as 30d, or never")
	}
	return nil
}

func (p Permission) check() error {
	onlyIdentify := slices.Equal(p.Methods, []string{protocol.Identify})
	switch {
	case p.Class.PerObject && p.Object.IsZero() && !onlyIdentify:
		return fault.New(fault.Input, "class %s has per-object keys, so a token is for one object", p.Class.Name).
			Hint("add --object ID; `rfidctl object call %s identify` shows the id", p.Class.Name)
	case p.Class == Manager && !p.Object.IsZero():
		return fault.New(fault.Input, "the management object has no id to bind a token to").Hint("leave out --object")
	case p.Once && slices.Contains(p.Methods, protocol.Identify):
		return fault.New(fault.Input, "identify changes nothing on a tag, so it cannot spend a one-time token").Hint("mint it in a token of its own, without --once")
	}
	return nil
}

// Mint makes a token and returns its file. The serial is saved first, so no two tokens share one.
func (d *Domain) Mint(p Permission) (info TokenInfo, file []byte, err error) {
	if p.Methods, err = p.Class.checkMethods(p.Methods); err != nil {
		return info, nil, err
	}
	if err := cmp.Or(p.check(), d.checkExpiry(p.Expiry)); err != nil {
		return info, nil, err
	}
	terms := keystore.Terms{
		Issuer: d.self, Holder: p.To.ID(), Class: p.Class.ID, Methods: p.Methods,
		Expiry: keystore.Time(p.Expiry), Delegable: p.Delegable, Once: p.Once, Object: p.Object,
	}
	err = d.update(func(v *view) error {
		if terms.Serial, err = v.nextSerial(); err != nil {
			return err
		}
		token, err := v.sign(p.Class, terms)
		if err != nil {
			return err
		}
		v.Minted = append(v.Minted, keystore.Minted{Terms: terms})
		file, err = v.tokenFile(p.Class, token, p.To)
		return err
	})
	if err != nil {
		return info, nil, err // a token whose serial was not saved must not get out
	}
	return d.view().tokenInfo(terms, d.now()), file, nil
}

func (v *view) nextSerial() (uint32, error) {
	if v.Serial == math.MaxUint32 {
		return 0, fault.New(fault.Other, "this domain has used up its token serials")
	}
	v.Serial++
	return v.Serial, nil
}

// sign derives the keys of a token from this domain's class secret.
func (v *view) sign(c *Class, terms keystore.Terms) (keystore.Token, error) {
	token := keystore.Token{Terms: terms}
	for _, method := range terms.Methods {
		classKey, err := v.classKey(c, method, terms.Object)
		if err != nil {
			return token, err
		}
		key := wireTerms(terms, method).Token(classKey, protocol.DomainID(terms.Holder), protocol.ObjectID(terms.Object))
		token.Keys = append(token.Keys, keystore.Key(key))
	}
	return token, nil
}

func (v *view) tokenFile(c *Class, token keystore.Token, to keystore.Card) ([]byte, error) {
	public := tokenPublic{Terms: token.Terms}
	if c != Manager {
		public.Class = &c.record
	}
	return envelope.New(envelope.Token, v.Contents, to, public, token.Keys)
}

// Delegate derives a token for another domain from one that this domain holds. It needs no tag and
// no class key, and it changes nothing.
func (d *Domain) Delegate(p Permission) (info TokenInfo, file []byte, err error) {
	v := d.view()
	if v.IsStation {
		return info, nil, errStation
	}
	if p.Methods, err = p.Class.checkMethods(p.Methods); err != nil {
		return info, nil, err
	}
	parent, err := v.parentFor(p, d.now())
	if err != nil {
		return info, nil, err
	}
	expiry := cmp.Or(p.Expiry, protocol.Time(parent.Until()))
	if err := d.checkExpiry(expiry); err != nil {
		return info, nil, err
	}
	child := keystore.Token{Terms: parent.Terms}
	child.Holder, child.Methods = p.To.ID(), p.Methods
	child.Chain = append(slices.Clone(parent.Chain), keystore.Link{From: v.id, Expiry: keystore.Time(expiry)})
	for _, method := range p.Methods {
		key := parent.Keys[slices.Index(parent.Methods, method)]
		child.Keys = append(child.Keys, keystore.Key(protocol.Delegate(protocol.Key(key), protocol.DomainID(child.Holder), expiry)))
	}
	file, err = v.tokenFile(p.Class, child, p.To)
	return v.tokenInfo(child.Terms, d.now()), file, err
}

// parentFor picks the newest held token that can be delegated as asked, a lasting one if there is one.
func (v *view) parentFor(p Permission, now keystore.Time) (*keystore.Token, error) {
	var best *keystore.Token
	why := "it holds none for all of these methods"
	for i := range v.Tokens {
		t := &v.Tokens[i]
		covers := !slices.ContainsFunc(p.Methods, func(m string) bool { return !slices.Contains(t.Methods, m) })
		switch {
		case t.Class != p.Class.ID || !covers || (p.Serial != 0 && t.Serial != p.Serial) || (!p.Object.IsZero() && t.Object != p.Object):
		case !t.Delegable:
			why = "its token was not minted with --delegable"
		case len(t.Chain) == protocol.MaxDepth:
			why = "its token has been delegated twice already"
		case t.Until() <= now:
			why = "its token expired at " + protocol.Time(t.Until()).String()
		case t.Until() < keystore.Time(p.Expiry):
			why = "its own token ends sooner, at " + protocol.Time(t.Until()).String()
		case best != nil && (best.Object != t.Object || best.Issuer != t.Issuer):
			return nil, fault.New(fault.Input, "this domain holds tokens for %s that differ in their object or issuer", p.Class.Name).
				Hint("choose one with --serial or --object; `rfidctl token list` shows them")
		case best == nil || best.Once || !t.Once:
			best = t
		}
	}
	if best == nil {
		return nil, fault.New(fault.Refused, "this domain cannot delegate %s of %s: %s", strings.Join(p.Methods, ","), p.Class.Name, why).
			Hint("a delegated token is never wider or longer than its parent; ask the class owner for one")
	}
	return best, nil
}

// TokenInfo describes a token to the user. Domains and the class appear under their local names.
type TokenInfo struct {
	Serial    uint32     `json:"serial"`
	Class     string     `json:"class"`
	Methods   []string   `json:"methods"`
	Issuer    string     `json:"issuer"`
	Holder    string     `json:"holder"`
	Station   string     `json:"station,omitempty"`
	Expires   string     `json:"expires"`
	Chain     []LinkInfo `json:"chain"`
	Delegable bool       `json:"delegable"`
	Once      bool       `json:"once"`
	Object    string     `json:"object,omitempty"`
	Held      bool       `json:"held"` // by this key store; otherwise it was given to another
	State     string     `json:"state"`
}

// LinkInfo is one delegation in a TokenInfo.
type LinkInfo struct {
	From    string `json:"from"`
	Expires string `json:"expires"`
}

// The states of a token. Only its issuer knows of the last two, and only objects know what is spent.
const (
	stateValid     = "valid"
	stateExpired   = "expired"
	stateRevoked   = "revoked"
	stateDisplaced = "displaced" // killed by a full table of revoked serials
)

func (v *view) tokenInfo(t keystore.Terms, now keystore.Time) TokenInfo {
	info := TokenInfo{
		Serial: t.Serial, Class: v.classLabel(t.Class), Methods: []string{}, Issuer: v.label(t.Issuer), Holder: v.label(t.Holder),
		Expires: protocol.Time(t.Until()).String(), Chain: []LinkInfo{}, Delegable: t.Delegable, Once: t.Once, State: stateValid,
	}
	for _, method := range t.Methods {
		info.Methods = append(info.Methods, text.Escape(method))
	}
	for _, link := range t.Chain {
		info.Chain = append(info.Chain, LinkInfo{v.label(link.From), protocol.Time(link.Expiry).String()})
	}
	if !t.Object.IsZero() {
		info.Object = t.Object.String()
	}
	if t.Until() <= now {
		info.State = stateExpired
	}
	return info
}

func (v *view) mintedInfo(m keystore.Minted, dead graveyard, now keystore.Time) TokenInfo {
	info := v.tokenInfo(m.Terms, now)
	if s := v.stationByID(m.Station); s != nil {
		info.Station = s.Card.Name
	}
	if m.Revoked {
		info.State = stateRevoked
	} else if info.State == stateValid && dead.holds(m) {
		info.State = stateDisplaced
	}
	return info
}

// Tokens lists the tokens that this domain has minted, and then those it holds.
func (d *Domain) Tokens() []TokenInfo {
	v, now := d.view(), d.now()
	dead := v.graveyard()
	list := make([]TokenInfo, 0, len(v.Minted)+len(v.Tokens))
	for _, m := range v.Minted {
		list = append(list, v.mintedInfo(m, dead, now))
	}
	for _, t := range v.Tokens {
		info := v.tokenInfo(t.Terms, now)
		info.Held = true
		list = append(list, info)
	}
	return list
}
