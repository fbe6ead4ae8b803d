package domain

import "github.com/rfidctl/rfidctl/keystore"

// RevokeStation starts an epoch that the station never gets, and revokes its tokens.
func (d *Domain) RevokeStation(ref string, confirm Confirm) (Revocation, error) {
	return d.confirmed(confirm, func(v *view) (Revocation, error) {
		s, err := v.station(ref)
		if err != nil {
			return Revocation{}, err
		}
		r := v.revoke(d.now(), func(m keystore.Minted) bool { return m.Station == s.Card.ID() })
		if !s.Revoked {
			s.Revoked = true
			r.Epoch = v.rotate(0, d.now())
		}
		return r, nil
	})
}
