package domain

import (
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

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
	// FormerKey marks a token from a class key that has been replaced. It dies on each object that is rekeyed.
	FormerKey bool `json:"former_key,omitempty"`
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
		Expires: t.Until().String(), Chain: []LinkInfo{}, Delegable: t.Delegable, Once: t.Once, State: stateValid,
	}
	for _, method := range t.Methods {
		info.Methods = append(info.Methods, text.Escape(method))
	}
	for _, link := range t.Chain {
		info.Chain = append(info.Chain, LinkInfo{v.label(link.From), link.Expiry.String()})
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
	info.FormerKey = v.isFromFormerKey(m)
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
