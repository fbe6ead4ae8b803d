package domain

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

func (p *party) epochStates() (states []string) {
	for _, e := range p.Epochs() {
		states = append(states, e.State)
	}
	return states
}

func (p *party) epochOfTag() uint32 {
	p.w.Helper()
	id, err := p.tap().Identify()
	p.w.ok(err)
	return id.Epoch
}

func TestScheduledEpochWaitsAndNeverGoesBack(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner := w.domain("owner")
		w.ok(owner.tap().Take(nil))
		w.same(must(owner.Rotate(w.in(day))).State, "scheduled")
		gate := owner.station("gate")
		w.same(gate.epochOfTag(), 1)

		w.now = w.now.Add(day)
		w.same(owner.epochStates(), "[live current]")
		w.same(gate.epochOfTag(), 2)

		w.now = w.now.Add(-day)
		w.same(gate.epochOfTag(), 2)
		w.same(must(owner.tap().Info()).Epoch, 1) // the owner entry has not moved
		w.same(owner.epochOfTag(), 2)
	})
}

func TestRetiredEpochIsRefusedUnlessAllowed(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner, member := w.domain("owner"), w.domain("member")
		w.ok(owner.tap().Take(nil))
		owner.admit(0, member)
		for _, p := range w.parties {
			w.ok(p.Rotate(0))
			w.ok(p.Retire(1))
		}
		w.refused("--allow-retired")(member.tap().Identify())
		member.AllowRetired = true
		w.same(member.epochOfTag(), 2)
		w.same(member.again().epochOfTag(), 2)

		// A new station never gets the retired seed, and the owner entry brings the tag along.
		gate := owner.station("gate")
		w.refused("may be stale")(gate.tap().Identify())
		w.same(owner.epochOfTag(), 2)
		w.same(gate.epochOfTag(), 2)
	})
}

func TestOnlyPastEpochsRetire(t *testing.T) {
	w := newWorld(t, tagtest.Mock)
	owner := w.domain("owner")
	old := owner.station("old")
	w.fails(fault.Input, "nowhere to go")(owner.Retire(1))
	w.fails(fault.Input, "no epoch 9")(owner.Retire(9))
	w.ok(owner.Rotate(w.in(day)))
	w.fails(fault.Input, "nowhere to go")(owner.Stranded(1))
	owner.station("fresh")

	w.now = w.now.Add(day)
	w.same(must(owner.Stranded(1)), "[old]")
	w.refused("station's key store")(old.Stranded(1))
	w.ok(owner.Retire(1))
	w.now = w.now.Add(-day)
	w.same(owner.epochStates(), "[retired current]")
}

func TestRevokingAStationRetiresTheEpochItWasGivenAhead(t *testing.T) {
	onBothTags(t, func(w *world) {
		owner := w.domain("owner")
		w.ok(owner.tap().Take(nil))
		w.ok(owner.Rotate(w.in(day)))
		stolen := owner.station("stolen")
		w.now = w.now.Add(day)
		w.same(stolen.epochOfTag(), 2) // its clock is fast
		w.now = w.now.Add(-day)

		w.same(must(owner.RevokeStation("stolen", agree)).Epoch, 3)
		w.same(must(owner.RevokeStation("stolen", agree)).Epoch, 0)
		w.same(owner.epochStates(), "[live retired current]")
		w.same(owner.epochOfTag(), 3)
		w.now = w.now.Add(2 * day)
		w.same(owner.epochOfTag(), 3)
		w.refused("may be stale")(stolen.tap().Identify())
	})
}
