package domain

import (
	"cmp"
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

// epochIndex returns the position of an epoch, or the one where it would go.
func (v *view) epochIndex(number uint32) (at int, held bool) {
	return slices.BinarySearchFunc(v.Epochs, number, func(e keystore.Epoch, number uint32) int { return cmp.Compare(e.Number, number) })
}

// epoch returns nil for an epoch that the key store does not hold.
func (v *view) epoch(number uint32) *keystore.Epoch {
	at, held := v.epochIndex(number)
	if !held {
		return nil
	}
	return &v.Epochs[at]
}

// activation returns the time that the epoch at a position was scheduled for, or 0. A domain's first
// epoch is never scheduled: see witnessedSince.
func (v *view) activation(at int) keystore.Time {
	if at == 0 && !v.IsStation {
		return 0
	}
	return v.Epochs[at].Activates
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
	for i, e := range v.Epochs {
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
		if at := v.activation(i); at != 0 {
			info.Activates = at.String()
		}
		list = append(list, info)
	}
	return list
}

// nextNumber returns the number of a new epoch. A restored copy skips those that the lost key store may
// have used: a station that is revoked today could hold them.
func (v *view) nextNumber() uint32 {
	return max(v.newestEpoch().Number+1, v.standing.seen.Epoch+1, v.standing.restore.Epoch)
}

func (v *view) drawnEpoch() keystore.Epoch   { return keystore.NewEpoch(v.nextNumber(), 0) }
func (v *view) derivedEpoch() keystore.Epoch { return deriveEpoch(v.lastDrawn(), v.nextNumber()) }

// beginEpoch adds an epoch, and cancels the scheduled ones that it overtakes. Their seeds stay live,
// because a station with a fast clock may have moved tags to them.
func (v *view) beginEpoch(e keystore.Epoch, activates keystore.Time) uint32 {
	now := v.standing.now
	if activates > now {
		e.Activates = activates
	}
	for i := range v.Epochs {
		if at := v.activation(i); at > now && at >= e.Activates {
			v.Epochs[i].Cancelled = true
		}
	}
	v.Epochs = append(v.Epochs, e)
	return e.Number
}

// Rotate starts an epoch with fresh secrets at the given time, or at once if that has passed. No
// earlier copy of the key store can follow, be it a thief's or a backup.
func (d *Domain) Rotate(activates keystore.Time) (EpochInfo, error) {
	return d.rotate((*view).drawnEpoch, activates)
}

// RotateRoutinely is Rotate with an epoch that a backup can find again, and no station can.
func (d *Domain) RotateRoutinely(activates keystore.Time) (EpochInfo, error) {
	return d.rotate((*view).derivedEpoch, activates)
}

func (d *Domain) rotate(next func(*view) keystore.Epoch, activates keystore.Time) (EpochInfo, error) {
	var number uint32
	err := d.update(func(v *view) error {
		number = v.beginEpoch(next(v), activates)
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
		v.retireStolenSchedule() // which an earlier release left open
		return nil
	})
}
