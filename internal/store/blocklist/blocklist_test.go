package blocklist

import (
	"bytes"
	"math/rand/v2"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func TestTheLatestDecisionWinsInAnyOrder(t *testing.T) {
	ids := [][]byte{{0}, {0, 0}, {1}, {1, 0}, bytes.Repeat([]byte{0xff}, maxID)} // padding must not make two ids one
	for seed := range uint64(200) {
		random := rand.New(rand.NewPCG(seed, 0))
		blockedAt, unblockedAt := map[string]protocol.Time{}, map[string]protocol.Time{}
		var forwards, backwards Decisions
		var steps []Decisions
		for range 12 {
			id, at := ids[random.IntN(len(ids))], protocol.Time(1+random.IntN(4))
			list := New([][]byte{id, id}, at)
			step, latest := Decisions{Blocked: list}, blockedAt
			if random.IntN(2) == 0 {
				step, latest = Decisions{Unblocked: list}, unblockedAt
			}
			steps, latest[string(id)] = append(steps, step), max(latest[string(id)], at)
		}
		for i := range steps {
			forwards, backwards = forwards.Merge(steps[i]), steps[len(steps)-1-i].Merge(backwards)
		}
		if !forwards.Blocked.Valid() || !bytes.Equal(forwards.Blocked, backwards.Blocked) || !bytes.Equal(forwards.Unblocked, backwards.Unblocked) {
			t.Fatalf("seed %d: %x one way, %x the other", seed, forwards, backwards)
		}
		for _, id := range ids {
			want := blockedAt[string(id)] > 0 && blockedAt[string(id)] >= unblockedAt[string(id)]
			if _, got := forwards.Blocked.Find(id); got != want {
				t.Fatalf("seed %d: %x is blocked: %v, want %v", seed, id, got, want)
			}
		}
	}
}

func TestTheFormat(t *testing.T) {
	want := append(append([]byte{0xa1, 0xb2}, make([]byte, 14)...), 2, 0, 0, 0, 1, 2)
	if got := New([][]byte{{0xa1, 0xb2}}, 0x0102); !bytes.Equal(got, want) {
		t.Errorf("got %x, want %x", got, want)
	}
}

func FuzzList(f *testing.F) {
	f.Add([]byte(New([][]byte{{1}, {2, 3}}, 7)))
	f.Fuzz(func(t *testing.T, packed []byte) {
		list := List(packed)
		merged := Decisions{Blocked: list}.Merge(Decisions{Unblocked: list})
		for id, at := range list.All() {
			if got, found := merged.Blocked.Find(id); list.Valid() && (!found || got != at) {
				t.Fatalf("%x is lost", id)
			}
		}
	})
}
