package domain

import (
	"cmp"
	"math"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/keystore"
)

// The epochs in a file of station keys, and its place among earlier files: how a domain writes them,
// and how a station takes them.
//
// A file says one of three things of each number: live, by its seed; unknown, if it is in a gap or past
// the last; or else retired. A restored domain knows less than its stations may, so a station keeps the
// epochs that the file knows nothing of, and never takes back one that it knew to be retired.

// exportEpochs numbers the export, and adds the member seeds that are live.
func (v *view) exportEpochs(s *keystore.Station, public *stationPublic, secret *stationSecret) {
	s.Sequence = max(s.Sequence, v.lowWater(v.standing)) + 1
	public.Sequence = s.Sequence
	for i, e := range v.Epochs {
		if e.Retired {
			continue
		}
		e.OwnerSeed, e.Activates = keystore.Secret{}, v.activation(i)
		public.Epochs = append(public.Epochs, e.Number)
		secret.Epochs = append(secret.Epochs, e)
		s.Epoch = e.Number
		if i+1 < len(v.Epochs) && v.Epochs[i+1].Number > e.Number+1 {
			public.Gaps = append(public.Gaps, keystore.Gap{First: e.Number + 1, Last: v.Epochs[i+1].Number - 1})
		}
	}
}

// takeEpochs adds what a file says of the epochs to what a station knows.
func (v *view) takeEpochs(public stationPublic, epochs []keystore.Epoch) error {
	if !soundEpochs(epochs) || len(public.Gaps) > len(epochs) {
		return envelope.ErrDamaged
	}
	if public.Sequence < v.Sequence {
		return fault.New(fault.Refused, "these station keys (export %d) are older than the ones this station has (export %d)", public.Sequence, v.Sequence).
			Because(ReasonOlderKeys)
	}
	unknownHere, unknownThere := unknownEpochs(v.Epochs, v.Gaps), unknownEpochs(epochs, public.Gaps)
	var merged []keystore.Epoch
	for _, e := range epochs {
		held := v.epoch(e.Number)
		if held != nil && held.MemberSeed != e.MemberSeed {
			return fault.New(fault.Refused, "these station keys have another seed for epoch %d than this station, as if the domain's key store had been restored from an older copy", e.Number).
				Because(ReasonEpochConflict)
		}
		if held != nil {
			e.Cancelled = e.Cancelled || held.Cancelled
		}
		if held != nil || unknownHere.has(e.Number) {
			merged = append(merged, e)
		}
	}
	for _, e := range v.Epochs {
		inFile := slices.ContainsFunc(epochs, func(other keystore.Epoch) bool { return other.Number == e.Number })
		if !inFile && unknownThere.has(e.Number) {
			merged = append(merged, e)
		}
	}
	if len(merged) == 0 {
		return envelope.ErrDamaged
	}
	slices.SortFunc(merged, func(a, b keystore.Epoch) int { return cmp.Compare(a.Number, b.Number) })
	v.Sequence, v.Epochs, v.Gaps = public.Sequence, merged, unknownHere.sharedWith(unknownThere)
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
	return last > 0 && last < math.MaxUint32
}

// gaps is a set of epoch numbers.
type gaps []keystore.Gap

// unknownEpochs returns the numbers in the gaps, and all those past the newest epoch.
func unknownEpochs(epochs []keystore.Epoch, inner gaps) gaps {
	beyond := keystore.Gap{First: 1, Last: math.MaxUint32}
	if len(epochs) > 0 {
		beyond.First = epochs[len(epochs)-1].Number + 1
	}
	return append(slices.Clone(inner), beyond)
}

func (g gaps) has(number uint32) bool {
	return slices.ContainsFunc(g, func(gap keystore.Gap) bool { return gap.First <= number && number <= gap.Last })
}

// sharedWith returns the numbers that are in both sets, leaving out the endless run that ends each.
func (g gaps) sharedWith(other gaps) (shared gaps) {
	for _, a := range g {
		for _, b := range other {
			both := keystore.Gap{First: max(a.First, b.First), Last: min(a.Last, b.Last)}
			if both.First <= both.Last && both.Last != math.MaxUint32 {
				shared = append(shared, both)
			}
		}
	}
	return shared
}
