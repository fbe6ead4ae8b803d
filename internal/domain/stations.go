package domain

import (
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/keystore"
)

// StationInfo describes a station to the user.
type StationInfo struct {
	Name    string      `json:"name"`
	ID      keystore.ID `json:"id"`
	State   string      `json:"state"` // new, active, stale or revoked
	Epoch   uint32      `json:"epoch"` // the highest that was exported to it
	Permits []string    `json:"permits"`
	Expires string      `json:"expires,omitempty"` // of those permits
}

func (v *view) stationInfo(s *keystore.Station) StationInfo {
	info := StationInfo{Name: s.Card.Name, ID: s.Card.ID(), State: "active", Epoch: s.Epoch, Permits: []string{}}
	switch {
	case s.Revoked:
		info.State = "revoked"
	case s.Sequence == 0:
		info.State = "new"
	case s.Epoch < v.newestEpoch().Number, s.Blocks < v.latestDecision():
		info.State = "stale"
	}
	if len(s.Permits) > 0 {
		info.Expires = v.lastExpiry(s).String()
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

// stationByID returns nil for an unknown station.
func (v *view) stationByID(id keystore.ID) *keystore.Station {
	if id.IsZero() {
		return nil // most tokens name no station, and each card's id costs a hash
	}
	for i := range v.Stations {
		if v.Stations[i].Card.ID() == id {
			return &v.Stations[i]
		}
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
	return nil, fault.New(fault.Input, "unknown station %s%s", text.Quote(ref), text.Suggest(ref, names)).Because(ReasonUnknownStation)
}

func errRevoked(s *keystore.Station) error {
	return fault.New(fault.Refused, "station %s was revoked, and gets no more keys", text.Quote(s.Card.Name)).
		Because(ReasonStationRevoked)
}

// AddStation enrols a station. Enrolling it again changes nothing.
func (d *Domain) AddStation(card keystore.Card) (StationInfo, error) {
	infos, err := d.AddStations([]keystore.Card{card})
	if err != nil {
		return StationInfo{}, err
	}
	return infos[0], nil
}

// AddStations is AddStation for several, all or none.
func (d *Domain) AddStations(cards []keystore.Card) ([]StationInfo, error) {
	var infos []StationInfo
	err := d.update(func(v *view) error {
		for _, card := range cards {
			s, err := v.enrol(card)
			if err != nil {
				return err
			}
			infos = append(infos, v.stationInfo(s))
		}
		return nil
	})
	return infos, err
}

func (v *view) enrol(card keystore.Card) (*keystore.Station, error) {
	if !card.IsStation {
		return nil, fault.New(fault.Input, "the domain card of %s is not a station's", text.Quote(card.Name)).Because(ReasonNotAStationCard)
	}
	if s := v.stationByID(card.ID()); s != nil {
		if s.Revoked {
			return nil, errRevoked(s)
		}
		return s, nil
	}
	namesake, _ := v.station(card.Name) // nil if the name is free
	if namesake != nil && !namesake.Revoked {
		return nil, fault.New(fault.Input, "another station is called %s", text.Quote(card.Name)).Because(ReasonStationNameTaken)
	}
	v.Stations = append(v.Stations, keystore.Station{Card: card})
	return &v.Stations[len(v.Stations)-1], nil
}
