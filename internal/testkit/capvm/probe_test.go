package capvm_test

import (
	"bytes"
	"encoding/binary"
	"errors"
	"os"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/testkit/capvm"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// The probe's groups of cases.
const (
	arithmetic = iota
	language
	memory
	cryptography
	misuse
)

// A probe is a card with the applet of tagapplet/src/probe, which tagapplet/probe.sh converts.
type probe struct {
	*capvm.Card
	t *testing.T
}

func loadProbe(t *testing.T) *capvm.Program {
	t.Helper()
	capFile, err := os.ReadFile("testdata/probe.cap")
	check(t, err)
	program, err := capvm.Load(capFile)
	check(t, err)
	check(t, program.NameMethods(capFile))
	return program
}

func newProbe(t *testing.T) probe {
	t.Helper()
	card, err := loadProbe(t).Install([16]byte{}, nil)
	check(t, err)
	p := probe{card, t}
	p.selectApplet()
	return p
}

func (p probe) selectApplet() {
	p.t.Helper()
	p.must(apdu.Command{INS: 0xA4, P1: 4, Data: []byte("\xF0probe\x01")})
}

func command(group, which byte, data ...byte) apdu.Command {
	return apdu.Command{CLA: 0x80, INS: group, P1: which, Data: data}
}

func (p probe) must(c apdu.Command) []byte {
	p.t.Helper()
	answer, err := apdu.Exchange(p, c)
	check(p.t, err)
	return answer
}

func (p probe) number(c apdu.Command) int16 {
	p.t.Helper()
	return int16(binary.BigEndian.Uint16(p.must(c)))
}

func (p probe) answers(c apdu.Command, want []byte) {
	p.t.Helper()
	if got := p.must(c); !bytes.Equal(got, want) {
		p.t.Errorf("case %d of group %d: got %x, want %x", c.P1, c.INS, got, want)
	}
}

// breaks checks that a command breaks the card for good, and that the error says why.
func (p probe) breaks(c apdu.Command, why string) {
	p.t.Helper()
	_, err := p.Transmit(c.Bytes())
	if !errors.Is(err, javacard.ErrBroken) || !strings.Contains(err.Error(), why) {
		p.t.Errorf("case %d of group %d: got %v, want %q", c.P1, c.INS, err, why)
	}
	p.Reset()
	if _, later := p.Transmit(command(memory, 0).Bytes()); !errors.Is(later, err) {
		p.t.Errorf("after %v: got %v", err, later)
	}
}
