package cost_test

import (
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/cost"
	"github.com/rfidctl/rfidctl/internal/testkit/simtag"
)

func TestPriceFollowsThePackageDoc(t *testing.T) {
	stats := simtag.Stats{
		SetKey: 2, ClearKey: 1, Init: 4, CipherCalls: 2, CipherBytes: 16 + 256, Writes: 3, Commits: 1,
		Ops: []simtag.Op{{Kind: simtag.Random, Bytes: 17}, {Kind: simtag.CBC, Bytes: 16}},
	}
	const us = time.Microsecond
	// 98 bytes in two frames take the time of 106, which is 9 ms.
	want := cost.Model{Keys: 9600 * us, Inits: 24400 * us, Cipher: 3410 * us, Random: 1760 * us, Writes: 12000 * us, Air: 9000 * us}
	if got := cost.J3R180.Price(stats, cost.Traffic{APDUs: 1, Bytes: 98}); got != want || got.Total() != 60170*us {
		t.Errorf("got %+v, want %+v", got, want)
	}
}
