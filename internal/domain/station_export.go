package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// stationPublic and stationSecret are the two parts of a file of station keys.
type (
	stationPublic struct {
		Sequence uint32           `json:"sequence"`
		Epochs   []uint32         `json:"epochs"`
		Gaps     []keystore.Gap   `json:"gaps,omitempty"` // a station that ignores them only loses epochs it could have kept
		Tokens   []keystore.Terms `json:"tokens"`
		Classes  []keystore.Class `json:"classes"`
	}
	stationSecret struct {
		Epochs []keystore.Epoch `json:"epochs"`
		Keys   [][]keystore.Key `json:"keys"` // for each token
	}
)

// ExportStation returns a station's keys: the live member seeds, and tokens for each CLASS.METHOD.
// With nil for those, the station keeps the methods of its last export.
func (d *Domain) ExportStation(ref string, methods []string, expiry keystore.Time) (StationInfo, []byte, error) {
	permits, err := d.permits(methods)
	if err != nil {
		return StationInfo{}, nil, err
	}
	if err := d.checkExpiry(expiry); err != nil {
		return StationInfo{}, nil, err
	}
	var info StationInfo
	var file []byte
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
		file, err = v.stationFile(s, expiry)
		info = v.stationInfo(s)
		return err
	})
	if err != nil {
		return StationInfo{}, nil, err
	}
	return info, file, nil
}

// permits resolves each CLASS.METHOD, and groups the methods by class.
func (d *Domain) permits(refs []string) ([]keystore.Permit, error) {
	permits := []keystore.Permit{}
	for _, ref := range refs {
		c, method, err := d.SplitMethod(ref)
		if err != nil {
			return nil, err
		}
		if c.PerObject {
			return nil, fault.New(fault.Input, "class %s has per-object keys, which a station cannot derive", c.Name).Because(ReasonPerObjectPermit)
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

// stationFile makes the file, and notes in the key store what the station got.
func (v *view) stationFile(s *keystore.Station, expiry keystore.Time) ([]byte, error) {
	var public stationPublic
	var secret stationSecret
	v.exportEpochs(s, &public, &secret)
	for _, permit := range s.Permits {
		c := v.classByID(permit.Class)
		if c == nil {
			return nil, keystore.ErrDamaged
		}
		terms := keystore.Terms{Issuer: v.id, Holder: v.id, Class: permit.Class, Methods: permit.Methods, Expiry: expiry}
		serial, err := v.stationSerial(s.Card.ID(), terms)
		if err != nil {
			return nil, err
		}
		terms.Serial = serial
		tokens, err := v.signForStation(c, terms)
		if err != nil {
			return nil, err
		}
		for _, token := range tokens {
			public.Tokens = append(public.Tokens, token.Terms)
			secret.Keys = append(secret.Keys, token.Keys)
		}
		if c != Manager {
			public.Classes = append(public.Classes, c.record)
		}
	}
	return envelope.New(envelope.StationKeys, v.Contents, s.Card, public, secret)
}

// stationSerial gives a station one serial for each class, however often its keys are exported, so
// that revoking it takes one place in an object's table. The record covers all that the serial opens.
func (v *view) stationSerial(station keystore.ID, terms keystore.Terms) (uint32, error) {
	dead := v.graveyard()
	for i := range v.Minted {
		m := &v.Minted[i]
		if m.Station != station || m.Class != terms.Class || dead.holds(*m) {
			continue
		}
		if m.Serial <= v.standing.restore.Serial {
			continue // the lost key store may have revoked it
		}
		m.Expiry = max(m.Expiry, terms.Expiry)
		m.Methods = slices.Concat(m.Methods, terms.Methods)
		slices.Sort(m.Methods)
		m.Methods = slices.Compact(m.Methods)
		return m.Serial, nil
	}
	serial, err := v.nextSerial()
	if err != nil {
		return 0, err
	}
	terms.Serial = serial
	v.Minted = append(v.Minted, keystore.Minted{Terms: terms, Station: station})
	return serial, nil
}
