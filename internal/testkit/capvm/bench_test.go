package capvm_test

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// BenchmarkInterpreter replays the transcript of version 1 on the applet of version 1.
func BenchmarkInterpreter(b *testing.B) {
	transcript := tagtest.Vectors(b, "../../tests/conformance/testdata/v1.transcript")
	bytecodes := 0
	for b.Loop() {
		card := tagtest.AppletV1.Card(b, transcriptSeed(), protocol.DefaultCapacity())
		for _, exchange := range transcript {
			_, err := card.Transmit(exchange.Values["command"])
			check(b, err)
		}
		bytecodes += card.Stats().Bytecodes
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(bytecodes), "ns/bytecode")
}

// transcriptSeed returns the seed of the tag that the transcript was recorded from.
func transcriptSeed() [16]byte {
	hash := protocol.Hash("test", []byte("tag\n"))
	return [16]byte(hash[:16])
}

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
