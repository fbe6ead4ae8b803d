// Package tagtest runs a test against both tags, the mock and the applet, and wraps transports to
// tear and record what passes over them.
package tagtest

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/rand"
	"io"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/testkit/simtag"
)

// A Tag is a tag on a reader. After Close or Reset it can be selected and used again.
type Tag interface {
	apdu.Transport
	// Reset takes the power away and gives it back.
	Reset()
}

// Kind is an implementation of the tag.
type Kind string

// The kinds of tag.
const (
	Mock   Kind = "mock"   // a *mocktag.Tag
	Applet Kind = "applet" // a *simtag.Tag; without the simulator, as simtag.Require
)

// Each runs test once for each kind of tag, as a subtest of that name.
func Each(t *testing.T, test func(t *testing.T, kind Kind)) {
	t.Helper()
	for _, kind := range []Kind{Mock, Applet} {
		t.Run(string(kind), func(t *testing.T) { test(t, kind) })
	}
}

// New returns a blank tag, not yet selected, of the given capacity or else the default one.
func (k Kind) New(t testing.TB, capacity ...protocol.Capacity) Tag {
	t.Helper()
	var seed [16]byte
	rand.Read(seed[:])
	return k.Seeded(t, seed, append(capacity, protocol.DefaultCapacity())[0])
}

// Seeded returns a blank tag whose randomness is Random(seed), whatever its kind.
func (k Kind) Seeded(t testing.TB, seed [16]byte, capacity protocol.Capacity) Tag {
	t.Helper()
	if k == Mock {
		tag, err := mocktag.New(capacity, Random(seed))
		if err != nil {
			t.Fatal(err)
		}
		return tag
	}
	tag, err := simtag.Require(t).New(seed, capacity.Bytes())
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(tag.Drop)
	return tag
}

// Random returns the AES-128-CTR keystream under seed, from a counter of zero.
func Random(seed [16]byte) io.Reader {
	block, _ := aes.NewCipher(seed[:]) // fails only for another key size
	return cipher.StreamReader{S: cipher.NewCTR(block, make([]byte, aes.BlockSize)), R: zeros{}}
}

type zeros struct{}

func (zeros) Read(b []byte) (int, error) {
	clear(b)
	return len(b), nil
}
