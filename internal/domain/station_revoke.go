package domain

import (
	"math"

	"github.com/rfidctl/rfidctl/keystore"
)

// RevokeStation starts an epoch that the station never gets, retires those that it was given in advance,
// and revokes its tokens.
func (d *Domain) RevokeStation(ref string, confirm Confirm) (Revocation, error) {
	return d.confirmed(confirm, func(v *view) (Revocation, error) {
		s, err := v.station(ref)
		if err != nil {
			return Revocation{}, err
		}
		r := v.revoke(d.now(), func(m keystore.Minted) bool { return m.Station == s.Card.ID() })
		if !s.Revoked {
			s.Revoked = true
			r.Epoch = v.beginEpoch(v.derivedEpoch(), 0)
		}
		r.Retired = v.retireStolenSchedule()
		return r, nil
	})
}

// retireStolenSchedule retires the cancelled epochs that a revoked station may hold, and returns their
// numbers. They never began, so an entry in one is the thief's work, or that of a gate with a fast clock.
func (v *view) retireStolenSchedule() (retired []uint32) {
	var stolenUpTo uint32
	for _, s := range v.Stations {
		if s.Revoked {
			stolenUpTo = max(stolenUpTo, s.Epoch)
		}
		if s.Revoked && v.standing.restored() {
			stolenUpTo = math.MaxUint32 // the lost key store may have exported more
		}
	}
	for i, e := range v.Epochs {
		if e.Cancelled && !e.Retired && e.Number <= stolenUpTo {
			v.Epochs[i].Retired = true
			retired = append(retired, e.Number)
		}
	}
	return retired
}
