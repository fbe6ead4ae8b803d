package objectlist

import (
	"encoding/json"
	"math/rand/v2"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/scratch"
)

func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// FIPS 197, appendix C.1.
func TestAnIDIsItsNumberUnderAES(t *testing.T) {
	numbering := NewNumbering(protocol.Key{0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15})
	number := Number{0x0011223344556677, 0x8899aabbccddeeff}
	id := numbering.ID(number)
	if id.String() != "69c4e0d86a7b0430d8cdb78070b4c55a" || numbering.Number(id) != number {
		t.Errorf("got %s and %x", id, numbering.Number(id))
	}
}

func checkPositions(t *testing.T, list List) {
	t.Helper()
	want := 0
	for n := range list.All() {
		if got, found := list.Position(n); !found || got != want {
			t.Fatalf("%v is at %d (%v), want %d", n, got, found, want)
		}
		want++
	}
}

func TestAListHoldsJustItsRanges(t *testing.T) {
	for seed := range uint64(200) {
		random, want := rand.New(rand.NewPCG(seed, 0)), map[Number]bool{}
		var ranges []Range
		for range 6 {
			r := Range{Number{random.Uint64N(2), random.Uint64N(12)}, random.Uint64N(6)}
			ranges = append(ranges, r)
			for i := range r.Count {
				want[Number{r.First.Run, r.First.Index + i}] = true
			}
		}
		list := Pack(ranges)
		if !list.Valid() || list.Len() != len(want) {
			t.Fatalf("seed %d: %v from %v", seed, list.Ranges(), ranges)
		}
		checkPositions(t, list)
		for i := range uint64(60) {
			n := Number{i % 3, i / 3}
			if _, found := list.Position(n); found != want[n] {
				t.Fatalf("seed %d: %v is found: %v", seed, n, found)
			}
		}
	}
}

func newRegister(t *testing.T) Register {
	return Register{KeyStore: filepath.Join(scratch.Dir(t), "store")}
}

func TestNoNumberIsGivenTwice(t *testing.T) {
	r := newRegister(t)
	var given sync.Map
	next := func(r Register) {
		n := must(r.Next())
		if _, again := given.LoadOrStore(n, true); again {
			t.Errorf("%v was given twice", n)
		}
	}
	var group sync.WaitGroup
	for range 4 {
		group.Go(func() { next(r) })
	}
	group.Wait()

	copied := newRegister(t)
	check(t, os.CopyFS(copied.folder(), os.DirFS(r.folder())))
	next(copied)

	// Yesterday's backup comes back to the same place.
	path := r.ownPath(".run")
	var backup run
	check(t, json.Unmarshal(must(os.ReadFile(path)), &backup))
	next(r)
	backup.Written = backup.Written.Add(-24 * time.Hour)
	check(t, os.WriteFile(path, must(json.Marshal(backup)), 0o600))
	next(r)
	if got := Pack(must(r.Known())).Len(); got != 5 {
		t.Errorf("%d objects are known, want the backup's 4 and one more", got)
	}

	check(t, os.WriteFile(path, []byte("{"), 0o600))
	next(r)
	check(t, os.WriteFile(path, []byte(`{"format":"rfidctl-object-run","version":2}`), 0o600))
	if _, err := r.Next(); err == nil {
		t.Error("a newer file was replaced")
	}
}

func TestObjectsMetOutlastATornLine(t *testing.T) {
	r := newRegister(t)
	first, second := Number{1, 1 << 60}, Number{2, 1 << 61}
	check(t, r.Meet(first))
	path := r.ownPath(".met")
	check(t, os.WriteFile(path, append(must(os.ReadFile(path)), "\n00000"...), 0o600))
	for _, n := range []Number{second, second, first, must(r.Next())} {
		check(t, r.Meet(n))
	}
	if known := must(r.Known()); len(known) != 3 || Pack(known).Len() != 3 {
		t.Errorf("got %v, want three objects, each once", known)
	}
}

func FuzzList(f *testing.F) {
	f.Add([]byte(Pack([]Range{{Number{1, 0}, 3}, {Number{2, 9}, 1}})))
	f.Add([]byte("rfidctl-objects-met 1\n\n01 00 5\n"))
	f.Fuzz(func(t *testing.T, data []byte) {
		for _, list := range []List{data, Pack(parseMet(string(data)))} {
			list.Position(Number{1, 1})
			if list.Valid() && list.Len() < 1000 {
				checkPositions(t, list)
			}
		}
	})
}
