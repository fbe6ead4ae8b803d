package domain

import (
	"os"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// A Peer is a domain whose domain card this key store holds.
type Peer struct {
	Name string      `json:"name"`
	ID   keystore.ID `json:"id"`
	Self bool        `json:"self"`
}

// Peers lists this key store's own domain card and then the imported ones.
func (d *Domain) Peers() []Peer {
	var peers []Peer
	for i, card := range d.view().cards() {
		peers = append(peers, Peer{card.Name, card.ID(), i == 0})
	}
	return peers
}

// CardFile returns the file that introduces this domain or station to others.
func (d *Domain) CardFile() ([]byte, error) { return envelope.NewCard(d.store.Contents()) }

func (v *view) cards() []keystore.Card { return append([]keystore.Card{v.card}, v.Peers...) }

func (v *view) cardOf(id keystore.ID) (keystore.Card, bool) {
	for _, card := range v.cards() {
		if card.ID() == id {
			return card, true
		}
	}
	return keystore.Card{}, false
}

// label returns the local name of a domain, or its id if it has none.
func (v *view) label(id keystore.ID) string {
	if card, ok := v.cardOf(id); ok {
		return card.Name
	}
	return id.String()
}

// ParseID reads the id of a domain, a class or an object as people type it.
func ParseID(s string) (keystore.ID, bool) {
	b, err := text.Hex(s)
	if err != nil || len(b) != len(keystore.ID{}) {
		return keystore.ID{}, false
	}
	return keystore.ID(b), true
}

// Resolve returns the domain card for a DOMAIN argument: a name, an id or a file.
func (d *Domain) Resolve(ref string) (keystore.Card, error) { return d.view().resolve(ref) }

func (v *view) resolve(ref string) (keystore.Card, error) {
	var names []string
	id, isID := ParseID(ref)
	for _, card := range v.cards() {
		if isID && card.ID() == id {
			return card, nil
		}
		if strings.EqualFold(card.Name, text.Trim(ref)) {
			return card, checkNoOtherCard(ref, card)
		}
		names = append(names, card.Name)
	}
	if info, err := os.Stat(ref); err != nil || info.IsDir() {
		return keystore.Card{}, fault.New(fault.Input, "unknown domain %s%s", text.Quote(ref), text.Suggest(ref, names)).
			Because(ReasonUnknownDomain)
	}
	f, err := ReadOne(ref, envelope.Card)
	if err != nil {
		return keystore.Card{}, err
	}
	if known, ok := v.cardOf(f.From.ID()); ok {
		return known, nil
	}
	return f.From, notAStation(f.From)
}

// checkNoOtherCard keeps a domain that calls itself "shop.card" from getting what is meant for the
// card in that file.
func checkNoOtherCard(path string, named keystore.Card) error {
	if info, err := os.Stat(path); err != nil || !info.Mode().IsRegular() {
		return nil //nolint:nilerr // no such file, so the name is all that it can be
	}
	files, _ := Read(path) // nor is it ambiguous if the file is something else
	for _, f := range files {
		if f.Kind == envelope.Card && f.From.ID() != named.ID() {
			return fault.New(fault.Input, "%s is both the name of domain %s and the domain card of domain %s", text.Quote(path), named.ID(), f.From.ID()).
				Because(ReasonAmbiguousDomain).With(Choices{named.ID().String(), "./" + text.Escape(path)})
		}
	}
	return nil
}

// ResolveID is Resolve for where an id is enough, even without its card.
func (d *Domain) ResolveID(ref string) (keystore.ID, error) {
	if id, ok := ParseID(ref); ok {
		return id, nil
	}
	card, err := d.Resolve(ref)
	return card.ID(), err
}

func notAStation(card keystore.Card) error {
	if !card.IsStation {
		return nil
	}
	return fault.New(fault.Input, "the domain card of %s is a station's, not a domain's", text.Quote(card.Name)).Because(ReasonStationCard)
}

// addPeer keeps a domain card under a label. Two domains never share one, so that a new card cannot take
// over a name that scripts already send tags to.
func (v *view) addPeer(card keystore.Card, label string) error {
	if err := notAStation(card); err != nil {
		return err
	}
	id := card.ID()
	known := slices.IndexFunc(v.Peers, func(c keystore.Card) bool { return c.ID() == id })
	if id == v.self || (known >= 0 && label == "") {
		return nil
	}
	if label != "" {
		if err := keystore.CheckName(label); err != nil {
			return fault.New(fault.Input, "%w", err)
		}
		card.Name = label
	}
	for _, other := range v.cards() {
		if strings.EqualFold(other.Name, card.Name) && other.ID() != id {
			return fault.New(fault.Input, "the name %s already stands for domain %s, and this domain card is of domain %s", text.Quote(card.Name), other.ID(), id).
				Because(ReasonNameTaken)
		}
	}
	if known >= 0 {
		v.Peers[known] = card
	} else {
		v.Peers = append(v.Peers, card)
	}
	return nil
}

// RemovePeer forgets a domain card. Its tokens and its entries on tags stay.
func (d *Domain) RemovePeer(ref string) (peer Peer, err error) {
	err = d.updateAny(func(v *view) error {
		card, err := v.resolve(ref)
		if err != nil {
			return err
		}
		peer = Peer{Name: card.Name, ID: card.ID()}
		before := len(v.Peers)
		v.Peers = slices.DeleteFunc(v.Peers, func(c keystore.Card) bool { return c.ID() == peer.ID })
		if len(v.Peers) == before {
			return fault.New(fault.Input, "%s is not an imported domain", text.Quote(card.Name)).Because(ReasonNotImported)
		}
		return nil
	})
	return peer, err
}
