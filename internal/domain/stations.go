package domain

import (
	"cmp"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/keystore"
)

// stationPublic and stationSecret are the two parts of a file of station keys.
type (
	stationPublic struct {
		Sequence uint32           `json:"sequence"`
		Epochs   []uint32         `json:"epochs"`
		Tokens   []keystore.Terms `json:"tokens"`
		Classes  []keystore.Class `json:"classes"`
	}
	stationSecret struct {
		Epochs []keystore.Epoch `json:"epochs"`
		Keys   [][]keystore.Key `json:"keys"` // for each token
	}
)

// StationInfo describes a station to the user.
type StationInfo struct {
	Name    string      `json:"name"`
	ID      keystore.ID `json:"id"`
	State   string      `json:"state"` // new, active, stale or revoked
	Epoch   uint32      `json:"epoch"` // the highest that was exported to it
	Permits []string    `json:"permits"`
}

func (v *view) stationInfo(s *keystore.Station) StationInfo {
	info := StationInfo{Name: s.Card.Name, ID: s.Card.ID(), State: "active", Epoch: s.Epoch, Permits: []string{}}
	switch {
	case s.Revoked:
		info.State = "revoked"
	case s.Sequence == 0:
		info.State = "new"
	case s.Epoch < v.Epochs[len(v.Epochs)-1].Number:
		info.State = "stale"
	}
	for _, permit := range s.Permits {
		for _, method := range permit.Methods {
			info.Permits = append(info.Permits, v.classLabel(permit.Class)+"."+method)
		}
	}
	return info
}

// Stations lists this domain's stations.
func (d *Domain) Stations() []StationInfo {
	v, list := d.view(), []StationInfo{}
	for i := range v.Stations {
		list = append(list, v.stationInfo(&v.Stations[i]))
	}
	return list
}

func (v *view) stationByID(id keystore.ID) *keystore.Station {
	if i := slices.IndexFunc(v.Stations, func(s keystore.Station) bool { return !id.IsZero() && s.Card.ID() == id }); i >= 0 {
		return &v.Stations[i]
	}
	return nil
}

// station finds a station by name or id. A replacement may carry a revoked station's name, so the
// newest wins.
func (v *view) station(ref string) (*keystore.Station, error) {
	var names []string
	id, _ := ParseID(ref)
	for i, s := range slices.Backward(v.Stations) {
		if strings.EqualFold(s.Card.Name, text.Trim(ref)) || s.Card.ID() == id {
			return &v.Stations[i], nil
		}
		names = append(names, s.Card.Name)
	}
	return nil, fault.New(fault.Input, "unknown station %s%s", text.Quote(ref), text.Suggest(ref, names)).
		Hint("enrol it with `rfidctl station add CARD`")
}

func errRevoked(s *keystore.Station) error {
	return fault.New(fault.Refused, "station %s was revoked, and gets no more keys", text.Quote(s.Card.Name)).
		Hint("give the machine a new key store with `rfidctl keystore init --station`, and add its new card")
}

// AddStation enrols a station.
func (d *Domain) AddStation(card keystore.Card) (info StationInfo, err error) {
	if !card.IsStation {
		return info, fault.New(fault.Input, "the card of %s is a domain's, not a station's", text.Quote(card.Name)).
			Hint("a station's key store is made with `rfidctl keystore init --station`")
	}
	err = d.update(func(v *view) error {
		if v.stationByID(card.ID()) == nil {
			if namesake, err := v.station(card.Name); err == nil && !namesake.Revoked {
				return fault.New(fault.Input, "another station is called %s", text.Quote(card.Name)).
					Hint("revoke that one first, or give the new one another name")
			}
			v.Stations = append(v.Stations, keystore.Station{Card: card})
		}
		s := v.stationByID(card.ID())
		if info = v.stationInfo(s); s.Revoked {
			return errRevoked(s)
		}
		return nil
	})
	return info, err
}

// SplitMethod resolves CLASS.METHOD.
func (d *Domain) SplitMethod(ref string) (*Class, string, error) {
	dot := strings.LastIndex(ref, ".")
	if dot < 0 {
		return nil, "", fault.New(fault.Input, "%s is not of the form CLASS.METHOD", text.Quote(ref)).Hint("for example, ticket.admit")
	}
	c, err := d.Class(ref[:dot])
	if err != nil {
		return nil, "", err
	}
	methods, err := c.checkMethods([]string{ref[dot+1:]})
	if err != nil {
		return nil, "", err
	}
	return c, methods[0], nil
}

func (d *Domain) permits(refs []string) ([]keystore.Permit, error) {
	permits := []keystore.Permit{}
	for _, ref := range refs {
		c, method, err := d.SplitMethod(ref)
		if err != nil {
			return nil, err
		}
		if c.PerObject {
			return nil, fault.New(fault.Input, "class %s has per-object keys, which a station cannot derive", c.Name).
				Hint("mint tokens with --object for a domain instead")
		}
		i := slices.IndexFunc(permits, func(p keystore.Permit) bool { return p.Class == c.ID })
		if i < 0 {
			permits = append(permits, keystore.Permit{Class: c.ID, Methods: []string{method}})
		} else if !slices.Contains(permits[i].Methods, method) {
			permits[i].Methods = append(permits[i].Methods, method)
		}
	}
	return permits, nil
}

// ExportStation returns a station's keys: the live member seeds, and tokens for each CLASS.METHOD.
// With nil for those, the station keeps the methods of its last export.
func (d *Domain) ExportStation(ref string, methods []string, expiry protocol.Time) (info StationInfo, file []byte, err error) {
	permits, err := d.permits(methods)
	if err := cmp.Or(err, d.checkExpiry(expiry)); err != nil {
		return info, nil, err
	}
	err = d.update(func(v *view) error {
		s, err := v.station(ref)
		if err != nil {
			return err
		}
		if s.Revoked {
			return errRevoked(s)
		}
		if methods != nil {
			s.Permits = permits
		}
		s.Sequence++
		file, err = v.stationFile(s, keystore.Time(expiry))
		info = v.stationInfo(s)
		return err
	})
	if err != nil {
		return info, nil, err
	}
	return info, file, nil
}

func (v *view) stationFile(s *keystore.Station, expiry keystore.Time) ([]byte, error) {
	public, secret := stationPublic{Sequence: s.Sequence}, stationSecret{}
	for _, e := range v.Epochs {
		if !e.Retired {
			e.OwnerSeed, s.Epoch = keystore.Secret{}, e.Number
			public.Epochs, secret.Epochs = append(public.Epochs, e.Number), append(secret.Epochs, e)
		}
	}
	for _, permit := range s.Permits {
		c := v.classByID(permit.Class)
		if c == nil {
			return nil, keystore.ErrDamaged
		}
		terms := keystore.Terms{Issuer: v.id, Holder: v.id, Class: permit.Class, Methods: permit.Methods, Expiry: expiry}
		var err error
		if terms.Serial, err = v.stationSerial(s.Card.ID(), terms); err != nil {
			return nil, err
		}
		token, err := v.sign(c, terms)
		if err != nil {
			return nil, err
		}
		public.Tokens, secret.Keys = append(public.Tokens, terms), append(secret.Keys, token.Keys)
		if c != Manager {
			public.Classes = append(public.Classes, c.record)
		}
	}
	return envelope.New(envelope.StationKeys, v.Contents, s.Card, public, secret)
}

// stationSerial gives a station one serial for each class, however often its keys are exported, so
// that revoking it takes one place in an object's table. The record covers all that the serial opens.
func (v *view) stationSerial(station keystore.ID, terms keystore.Terms) (serial uint32, err error) {
	dead := v.graveyard()
	i := slices.IndexFunc(v.Minted, func(m keystore.Minted) bool { return m.Station == station && m.Class == terms.Class && !dead.holds(m) })
	if i < 0 {
		terms.Serial, err = v.nextSerial()
		v.Minted = append(v.Minted, keystore.Minted{Terms: terms, Station: station})
		return terms.Serial, err
	}
	m := &v.Minted[i]
	m.Expiry = max(m.Expiry, terms.Expiry)
	m.Methods = slices.Compact(slices.Sorted(slices.Values(slices.Concat(m.Methods, terms.Methods))))
	return m.Serial, nil
}

// RevokeStation starts an epoch that the station never gets, and revokes its tokens.
func (d *Domain) RevokeStation(ref string, confirm Confirm) (Revocation, error) {
	return d.confirmed(confirm, func(v *view) (Revocation, error) {
		s, err := v.station(ref)
		if err != nil {
			return Revocation{}, err
		}
		r := v.revoke(d.now(), func(m keystore.Minted) bool { return m.Station == s.Card.ID() })
		if !s.Revoked {
			s.Revoked, r.Epoch = true, v.rotate(0, d.now())
		}
		return r, nil
	})
}
