package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

// currentEpoch returns the epoch that readers write: the highest that has begun. Under a clock that
// is earlier than all of them it is the lowest that is not retired, and with no epochs it is 0.
func (v *view) currentEpoch(now keystore.Time) (current uint32) {
	for _, e := range slices.Backward(v.Epochs) {
		if e.Retired {
			continue
		}
		current = e.Number
		if e.Activates <= now && !e.Cancelled {
			break
		}
	}
	return current
}

// newestEpoch returns the epoch with the highest number. Only a station without keys has none.
func (v *view) newestEpoch() keystore.Epoch { return v.Epochs[len(v.Epochs)-1] }

// epoch returns nil for an epoch that the key store does not hold.
func (v *view) epoch(number uint32) *keystore.Epoch {
	for i := range v.Epochs {
		if v.Epochs[i].Number == number {
			return &v.Epochs[i]
		}
	}
	return nil
}

// EpochInfo describes an epoch to the user.
type EpochInfo struct {
	Epoch     uint32 `json:"epoch"`
	State     string `json:"state"` // current, scheduled, live, cancelled or retired
	Activates string `json:"activates,omitempty"`
}

// Epochs lists the epochs, oldest first.
func (d *Domain) Epochs() []EpochInfo {
	v := d.view()
	current, list := v.currentEpoch(d.now()), []EpochInfo{}
	for _, e := range v.Epochs {
		info := EpochInfo{Epoch: e.Number, State: "live"}
		switch {
		case e.Retired:
			info.State = "retired"
		case e.Number == current:
			info.State = "current"
		case e.Cancelled:
			info.State = "cancelled"
		case e.Number > current:
			info.State = "scheduled"
		}
		if e.Activates != 0 {
			info.Activates = e.Activates.String()
		}
		list = append(list, info)
	}
	return list
}

// rotate adds an epoch, and cancels the scheduled ones that it overtakes. Their seeds stay live,
// because a station with a fast clock may have moved tags to them.
func (v *view) rotate(activates, now keystore.Time) uint32 {
	if activates <= now {
		activates = 0
	}
	for i, e := range v.Epochs {
		if e.Activates > now && e.Activates >= activates {
			v.Epochs[i].Cancelled = true
		}
	}
	number := v.newestEpoch().Number + 1
	v.Epochs = append(v.Epochs, keystore.NewEpoch(number, activates))
	return number
}

// Rotate starts a new epoch at the given time, or at once if that has passed.
func (d *Domain) Rotate(activates keystore.Time) (EpochInfo, error) {
	var number uint32
	err := d.update(func(v *view) error {
		number = v.rotate(activates, d.now())
		return nil
	})
	if err != nil {
		return EpochInfo{}, err
	}
	epochs := d.Epochs()
	return epochs[slices.IndexFunc(epochs, func(e EpochInfo) bool { return e.Epoch == number })], nil
}

func (v *view) retirable(number uint32, now keystore.Time) (*keystore.Epoch, error) {
	if v.IsStation {
		return nil, errStation
	}
	e := v.epoch(number)
	if e == nil {
		return nil, fault.New(fault.Input, "there is no epoch %d", number).Because(ReasonUnknownEpoch)
	}
	if current := v.currentEpoch(now); number >= current {
		return nil, fault.New(fault.Input, "epoch %d is not behind the current epoch, %d, so tags would have nowhere to go", number, current).
			Because(ReasonEpochInUse)
	}
	return e, nil
}

// Stranded checks that an epoch can be retired, and names the stations that have no newer one.
func (d *Domain) Stranded(number uint32) (stations []string, err error) {
	v := d.view()
	if _, err := v.retirable(number, d.now()); err != nil {
		return nil, err
	}
	for _, s := range v.Stations {
		if !s.Revoked && s.Epoch != 0 && s.Epoch <= number {
			stations = append(stations, s.Card.Name)
		}
	}
	return stations, nil
}

// Retire makes this key store, and later station keys, refuse an epoch's member entries.
func (d *Domain) Retire(number uint32) error {
	return d.update(func(v *view) error {
		e, err := v.retirable(number, d.now())
		if err != nil {
			return err
		}
		e.Retired = true
		return nil
	})
}
