package cost_test

import (
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/testkit/cost"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

func TestPriceFollowsThePackageDoc(t *testing.T) {
	stats := javacard.Stats{
		SetKey: 2, ClearKey: 1, Init: 4, Writes: 3, Commits: 1,
		Work: javacard.Work{Bytecodes: 1000, Copies: 1, Fills: 2, Compares: 3, Shorts: 4},
		Ops: []javacard.Op{
			{Kind: javacard.Random, Bytes: 17}, {Kind: javacard.CBC, Bytes: 16},
			{Kind: javacard.ECB, Bytes: 256}, {Kind: javacard.MAC, Bytes: 32},
		},
	}
	const us = time.Microsecond
	want := cost.Model{
		Bytecode: 6600 * us, Util: 1130 * us, Keys: 12400 * us, Inits: 24400 * us, Cipher: 5550 * us,
		Random: 1760 * us, Writes: 12000 * us,
		Air: 9000 * us, // 98 bytes in two frames take the time of 106
	}
	got := cost.J3R180.Price(stats, cost.Traffic{APDUs: 1, Bytes: 98})
	if got != want || got.Total() != 72840*us {
		t.Errorf("got %v, want %v", got, want)
	}
}
