package conformance

import (
	"fmt"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// How the tests get their tags.

var forms = []protocol.Form{protocol.ExpressForm, protocol.FirstForm}

// seeded returns a bench with a blank tag that draws its randomness from a seed.
func seeded(t testing.TB, kind tagtest.Kind, seed [16]byte, capacity protocol.Capacity) *bench {
	if kind != tagtest.Mock {
		return newBench(t, kind.Seeded(t, seed, capacity))
	}
	random := javacard.NewKeystream(seed)
	b := newBench(t, must(mocktag.New(capacity, random)))
	b.mockRandom = random
	return b
}

// blank returns a bench with a blank tag of the given capacity, or else the default one.
func blank(t testing.TB, kind tagtest.Kind, capacity ...protocol.Capacity) *bench {
	return seeded(t, kind, block("tag"), append(capacity, protocol.DefaultCapacity())[0])
}

// clone returns the same reader and tag after a power loss, for another test. Both go on to draw the
// same randomness. jCardSim cannot be cloned.
func (b *bench) clone(t testing.TB) *bench {
	clone := *b
	clone.TB, clone.random = t, b.random.Clone()
	if mock, isMock := b.tag.(*mocktag.Tag); isMock {
		clone.mockRandom = b.mockRandom.Clone()
		clone.tag = must(mocktag.Decode(mock.Encode(), clone.mockRandom))
	} else {
		clone.tag = b.tag.(*capvm.Card).Clone()
	}
	return &clone
}

// stages holds a *bench for each name that staged has seen.
var stages sync.Map

// staged returns the bench that build makes, which must depend on nothing but the name and the kind.
// Setting up a tag costs more than most tests do, so it is done once.
func staged(t testing.TB, kind tagtest.Kind, name string, build func() *bench) *bench {
	if kind == tagtest.JCardSim {
		return build()
	}
	key := fmt.Sprint(kind, " ", name)
	original, found := stages.Load(key)
	if !found {
		original, _ = stages.LoadOrStore(key, build())
	}
	return original.(*bench).clone(t)
}

// inUse returns a bench whose tag alice owns, with bob as a member and the objects installed.
func inUse(t testing.TB, kind tagtest.Kind, objects ...object) *bench {
	name := "in use"
	for _, o := range objects {
		name += string(o.installation())
	}
	return staged(t, kind, name, func() *bench {
		b := blank(t, kind)
		b.ok(b.take(alice))
		b.admit(bob, 0)
		for _, o := range objects {
			b.ok(install(b.open(alice.owner()), alice, o))
		}
		return b
	})
}

// eachForm runs test on each kind of tag, for a reader of each form.
func eachForm(t *testing.T, test func(t *testing.T, kind tagtest.Kind, form protocol.Form)) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) {
		for _, form := range forms {
			t.Run(form.String(), func(t *testing.T) { test(t, kind, form) })
		}
	})
}

// each runs test on each kind of tag, in use and with the objects installed, for a reader of each form.
func each(t *testing.T, test func(b *bench), objects ...object) {
	eachForm(t, func(t *testing.T, kind tagtest.Kind, form protocol.Form) {
		test(inUse(t, kind, objects...).in(form))
	})
}

// eachNew is each for what only a version 2 reader can do.
func eachNew(t *testing.T, test func(b *bench), objects ...object) {
	tagtest.Each(t, func(t *testing.T, kind tagtest.Kind) { test(inUse(t, kind, objects...)) })
}

// stride returns how many cases a long list advances by: under -short, only every nth is tried.
func stride(n int) int {
	if testing.Short() {
		return n
	}
	return 1
}
