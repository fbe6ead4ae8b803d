// Package tagtest runs a test against each kind of tag, and wraps transports to tear and record what
// passes over them.
package tagtest

import (
	"crypto/rand"
	"io"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/simtag"
	"github.com/rfidctl/rfidctl/internal/testkit/soak"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// A Tag is a tag on a reader. After Close or Reset it can be selected and used again.
type Tag interface {
	apdu.Transport
	// Reset takes the power away and gives it back.
	Reset()
}

// Kind is an implementation of the tag. The tags of every kind but Mock are javacard.Cards.
type Kind string

// The kinds of tag.
const (
	Mock     Kind = "mock"      // a *mocktag.Tag
	Applet   Kind = "applet"    // the bytecode of the CAP file that ships
	AppletV1 Kind = "applet-v1" // the bytecode of V1CAP: a tag in the field
	JCardSim Kind = "jcardsim"  // the applet's classes in a JVM; without one, as simtag.Require
)

var (
	shippedProgram = sync.OnceValues(func() (*capvm.Program, error) { return capvm.Load(tagapplet.CAP()) })
	v1Program      = sync.OnceValues(func() (*capvm.Program, error) { return capvm.Load(V1CAP()) })
)

// Each runs test on the mock and on the applet, as subtests. A soak adds jCardSim, which is slow.
func Each(t *testing.T, test func(t *testing.T, kind Kind)) {
	t.Helper()
	On(t, soak.Pick([]Kind{Mock, Applet}, []Kind{Mock, Applet, JCardSim}), test)
}

// On runs test once for each of the kinds, as a subtest of that name.
func On(t *testing.T, kinds []Kind, test func(t *testing.T, kind Kind)) {
	t.Helper()
	for _, kind := range kinds {
		t.Run(string(kind), func(t *testing.T) { test(t, kind) })
	}
}

// New returns a blank tag, not yet selected, of the given capacity or else the default one.
func (k Kind) New(t testing.TB, capacity ...protocol.Capacity) Tag {
	t.Helper()
	var seed [16]byte
	rand.Read(seed[:])
	if len(capacity) == 0 {
		return k.Seeded(t, seed, protocol.DefaultCapacity())
	}
	return k.Seeded(t, seed, capacity[0])
}

// Seeded returns a blank tag whose randomness is Random(seed), whatever its kind.
func (k Kind) Seeded(t testing.TB, seed [16]byte, capacity protocol.Capacity) Tag {
	t.Helper()
	if k != Mock {
		return k.Card(t, seed, capacity)
	}
	tag, err := mocktag.New(capacity, Random(seed))
	if err != nil {
		t.Fatal(err)
	}
	return tag
}

// Card is Seeded for the kinds that are cards.
func (k Kind) Card(t testing.TB, seed [16]byte, capacity protocol.Capacity) javacard.Card {
	t.Helper()
	card, err := k.Install(t, seed, capacity.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	return card
}

// Install installs the applet with any parameters. If it refuses them, the error wraps an apdu.Status.
func (k Kind) Install(t testing.TB, seed [16]byte, parameters []byte) (javacard.Card, error) {
	t.Helper()
	if k != JCardSim {
		return k.Program(t).Install(seed, parameters)
	}
	tag, err := simtag.Require(t).New(seed, parameters)
	if err != nil {
		return nil, err
	}
	t.Cleanup(tag.Drop)
	return tag, nil
}

// Program returns the linked CAP file of Applet or AppletV1.
func (k Kind) Program(t testing.TB) *capvm.Program {
	t.Helper()
	load := shippedProgram
	if k == AppletV1 {
		load = v1Program
	} else if k != Applet {
		t.Fatalf("a tag of kind %q has no CAP file", k)
	}
	program, err := load()
	if err != nil {
		t.Fatal(err)
	}
	return program
}

// Random returns the AES-128-CTR keystream under seed, from a counter of zero.
func Random(seed [16]byte) io.Reader { return javacard.NewKeystream(seed) }
