package session

import (
	"crypto/rand"
	"errors"
	"io"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

var forms = []protocol.Form{protocol.FirstForm, protocol.ExpressForm}

// taps returns the ways in which a reader can get from HELLO to AUTH, at a tag that replays one HELLO.
func taps(t testing.TB, form protocol.Form, random io.Reader) map[string]func() error {
	held, absent := OneOff(protocol.DomainID{1}, protocol.Secret{1}), OneOff(protocol.DomainID{2}, protocol.Secret{2})
	retired := absent
	retired.Retired = held.Live
	entry, err := held.Current.NewEntry(rand.Reader, []byte{1})
	if err != nil {
		t.Fatal(err)
	}
	shape := form.Shape()
	hello := held.Current.cloak.CreateHello([16]byte{}, entry.Ciphertext)[:shape.HelloAnswerSize]
	link := &Link{Random: random, OnlyVersion1: form == protocol.FirstForm, Transport: card(func(command []byte) []byte {
		if command[1] == shape.InsHello {
			return apdu.OK.Answer(hello)
		}
		if command[1] != shape.InsAuth || int(command[4]) != shape.AuthSize {
			t.Errorf("in the %v form, %x follows HELLO", form, command[:5])
		}
		return nil // it leaves at AUTH
	})}
	open := func(ring Keyring) func() error {
		return func() error { _, err := link.Open(ring); return err }
	}
	return map[string]func() error{
		"held": open(held), "absent": open(absent), "retired": open(retired),
		"recognised": func() error { return link.Recognise(held) }, "not recognised": func() error { return link.Recognise(absent) },
	}
}

// Encryption is what draws scalars, 64 bytes at a time.
type scalarCounter int

func (n *scalarCounter) Read(b []byte) (int, error) {
	if len(b) == 64 {
		*n++
	}
	return rand.Read(b)
}

func TestEveryAuthFollowsOneEncryption(t *testing.T) {
	var scalars scalarCounter
	for _, form := range forms {
		for name, tap := range taps(t, form, &scalars) {
			scalars = 0
			err := tap()
			if !errors.Is(err, apdu.ErrRemoved) || scalars != 2 {
				t.Errorf("%v, %s: got %v after %d scalars", form, name, err, scalars)
			}
		}
	}
}

// BenchmarkHelloToAuth should show the same time for each way of one form.
func BenchmarkHelloToAuth(b *testing.B) {
	for _, form := range forms {
		for name, tap := range taps(b, form, rand.Reader) {
			b.Run(form.String()+"/"+name, func(b *testing.B) {
				for b.Loop() {
					_ = tap()
				}
			})
		}
	}
}
