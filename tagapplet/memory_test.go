package tagapplet_test

import (
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// The estimates decide what a user is told about a card, so they must follow the applet.
func TestTheMemoryEstimatesAreNearWhatTheAppletTakes(t *testing.T) {
	for _, c := range []protocol.Capacity{
		{Domains: 2, Objects: 1, ObjectSize: 256}, {Domains: 4, Objects: 4, ObjectSize: 512},
		protocol.DefaultCapacity(), {Domains: 16, Objects: 16, ObjectSize: 2048},
	} {
		card := tagtest.Applet.Card(t, [16]byte{}, c)
		memory, err := card.Memory()
		if err != nil {
			t.Fatal(err)
		}
		estimate, taken, ram := tagapplet.DataSize(c.Domains, c.Objects, c.ObjectSize), len(memory), card.Stats().RAM
		t.Logf("%+v: %d bytes, estimated as %d, and %d of RAM", c, taken, estimate, ram)
		if 4*estimate < 3*taken || 3*estimate > 4*taken || ram > tagapplet.RAM {
			t.Errorf("%+v: mend DataSize or RAM, and the table in docs/cards.md", c)
		}
	}
}
