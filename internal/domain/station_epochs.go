package domain

import (
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// The epochs in a file of station keys, and its place among earlier files: how a domain writes them,
// and how a station takes them.

// exportEpochs numbers the export, and adds the member seeds that are live.
func (v *view) exportEpochs(s *keystore.Station, public *stationPublic, secret *stationSecret) {
	s.Sequence++
	public.Sequence = s.Sequence
	for _, e := range v.Epochs {
		if e.Retired {
			continue
		}
		e.OwnerSeed = keystore.Secret{}
		public.Epochs = append(public.Epochs, e.Number)
		secret.Epochs = append(secret.Epochs, e)
		s.Epoch = e.Number
	}
}

// takeEpochs gives a station the file's epochs, unless that would set it back.
func (v *view) takeEpochs(public stationPublic, epochs []keystore.Epoch) error {
	if !soundEpochs(epochs) {
		return envelope.ErrDamaged
	}
	newest := epochs[len(epochs)-1].Number
	if public.Sequence < v.Sequence || (len(v.Epochs) > 0 && newest < v.newestEpoch().Number) {
		return fault.New(fault.Refused, "these station keys (export %d) are older than the ones this station has (export %d)", public.Sequence, v.Sequence).
			Because(ReasonOlderKeys)
	}
	for _, e := range epochs {
		if held := v.epoch(e.Number); held != nil && held.MemberSeed != e.MemberSeed {
			return fault.New(fault.Refused, "these station keys have another seed for epoch %d than this station, as if the domain's key store had been restored from an older copy", e.Number).
				Because(ReasonEpochConflict)
		}
	}
	v.Sequence, v.Epochs = public.Sequence, epochs
	return nil
}

// soundEpochs checks that a station gets some epochs, all live, by rising number.
func soundEpochs(epochs []keystore.Epoch) bool {
	var last uint32
	for _, e := range epochs {
		if e.Number <= last || e.Retired || e.MemberSeed == (keystore.Secret{}) || e.OwnerSeed != (keystore.Secret{}) {
			return false
		}
		last = e.Number
	}
	return last > 0
}
