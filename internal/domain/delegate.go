package domain

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// Delegate derives a token for another domain from one that this domain holds. It needs no tag and
// no class key, and it changes nothing.
func (d *Domain) Delegate(p Permission) (TokenInfo, []byte, error) {
	v := d.view()
	if v.IsStation {
		return TokenInfo{}, nil, errStation
	}
	methods, err := p.Class.checkMethods(p.Methods)
	if err != nil {
		return TokenInfo{}, nil, err
	}
	p.Methods = methods
	parent, err := v.parentFor(p, d.now())
	if err != nil {
		return TokenInfo{}, nil, err
	}
	expiry := cmp.Or(p.Expiry, parent.Until())
	if err := d.checkExpiry(expiry); err != nil {
		return TokenInfo{}, nil, err
	}
	child := keystore.Token{Terms: parent.Terms}
	child.Holder, child.Methods = p.To.ID(), p.Methods
	child.Chain = append(slices.Clone(parent.Chain), keystore.Link{From: v.id, Expiry: expiry})
	for _, method := range p.Methods {
		child.Keys = append(child.Keys, protocol.Delegate(keyOf(parent, method), child.Holder, expiry))
	}
	file, err := v.tokenFile(p.Class, child, p.To)
	return v.tokenInfo(child.Terms, d.now()), file, err
}

// keyOf returns a token's key for one of its methods.
func keyOf(t *keystore.Token, method string) keystore.Key {
	return t.Keys[slices.Index(t.Methods, method)]
}

// parentFor picks the newest held token that can be delegated as asked, a lasting one if there is one.
func (v *view) parentFor(p Permission, now keystore.Time) (*keystore.Token, error) {
	var best *keystore.Token
	why := "it holds none for all of these methods"
	for i := range v.Tokens {
		t := &v.Tokens[i]
		if !p.within(t) {
			continue
		}
		if obstacle := p.obstacle(t, now); obstacle != "" {
			why = obstacle
			continue
		}
		if best != nil && (best.Object != t.Object || best.Issuer != t.Issuer) {
			return nil, fault.New(fault.Input, "this domain holds tokens for %s that differ in their object or issuer", p.Class.Name).
				Because(ReasonAmbiguousParent)
		}
		if best == nil || best.Once || !t.Once {
			best = t
		}
	}
	if best == nil {
		return nil, fault.New(fault.Refused, "this domain cannot delegate %s of %s: %s", strings.Join(p.Methods, ","), p.Class.Name, why).
			Because(ReasonCannotDelegate)
	}
	return best, nil
}

// within reports whether t has the class, the methods, and any serial or object that p names.
func (p Permission) within(t *keystore.Token) bool {
	if t.Class != p.Class.ID || (p.Serial != 0 && t.Serial != p.Serial) || (!p.Object.IsZero() && t.Object != p.Object) {
		return false
	}
	lacks := func(method string) bool { return !slices.Contains(t.Methods, method) }
	return !slices.ContainsFunc(p.Methods, lacks)
}

// obstacle says why t cannot be delegated as p asks, or returns "".
func (p Permission) obstacle(t *keystore.Token, now keystore.Time) string {
	switch {
	case !t.Delegable:
		return "its token is not delegable"
	case len(t.Chain) == protocol.MaxDepth:
		return "its token has been delegated twice already"
	case t.Until() <= now:
		return "its token expired at " + t.Until().String()
	case t.Until() < p.Expiry:
		return "its own token ends sooner, at " + t.Until().String()
	}
	return ""
}
