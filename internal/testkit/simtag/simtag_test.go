package simtag_test

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"encoding/hex"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
	"github.com/rfidctl/rfidctl/internal/testkit/simtag"
)

var (
	seed  = [16]byte{1, 2, 3}
	owner = session.Keyring{Domain: protocol.DomainID{1}, Entry: protocol.OwnerEntry, Live: []*session.Keys{keys}, Current: keys}
	keys  = session.NewKeys(1, protocol.Secret{1})
)

func check(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func blank(t *testing.T) (*simtag.Tag, *session.Link) {
	t.Helper()
	tag, err := simtag.Require(t).New(seed, nil)
	check(t, err)
	t.Cleanup(tag.Drop)
	check(t, session.Select(tag))
	return tag, &session.Link{Transport: tag, Random: rand.NewChaCha8([32]byte{}), Now: 1000}
}

func take(link *session.Link) error {
	s, err := link.OpenDefault()
	if err != nil {
		return err
	}
	entry, err := keys.NewEntry(link.Random, []byte("id"))
	if err != nil {
		return err
	}
	return s.Own(owner.Domain, entry, entry)
}

func memory(t *testing.T, tag *simtag.Tag) []byte {
	t.Helper()
	m, err := tag.Memory()
	check(t, err)
	return m
}

func TestRandomnessIsTheSeedsKeystream(t *testing.T) {
	block, err := aes.NewCipher(seed[:])
	check(t, err)
	stream := make([]byte, 32+2*17) // the decoy's keys, then two refusals
	cipher.NewCTR(block, make([]byte, 16)).XORKeyStream(stream, stream)

	tag, _ := blank(t)
	for want := range slices.Chunk(stream[32:], 17) {
		got, err := apdu.Exchange(tag, apdu.Command{CLA: protocol.CLA, INS: protocol.InsMessage, Data: make([]byte, 255)})
		if err != nil || !bytes.Equal(got, want) {
			t.Errorf("got %x, %v; want %x", got, err, want)
		}
	}
}

func TestWhatTheCardAnswersItself(t *testing.T) {
	tag, _ := blank(t)
	tag.Reset()
	for _, step := range []string{
		"8040000000 6986", "00a4040000 6a82", "00a4040008f07266696463746c 6a82", "8040 6700",
		"00a4040009f07266696463746c0100 019000", "8040000000 9000", "8040000002ff 6700", "80400000000001ff 6700",
		"00a4040008f07266696463746c 6a82", "80400000 9000",
	} {
		command, want, _ := strings.Cut(step, " ")
		raw, err := hex.DecodeString(command)
		check(t, err)
		if got, err := tag.Transmit(raw); err != nil || hex.EncodeToString(got) != want {
			t.Errorf("%s: got %x, %v; want %s", command, got, err, want)
		}
	}
}

func TestStatsCountSinceTheLastCall(t *testing.T) {
	tag, _ := blank(t)
	_, err := apdu.Exchange(tag, apdu.Command{CLA: protocol.CLA, INS: protocol.InsHello, Data: make([]byte, 16)})
	check(t, err)
	first, second := tag.Stats(), tag.Stats()
	if got, want := fmt.Sprint(first.Ops), "[random(16) setKey(16) init(0) cbc(160)]"; got != want || first.CipherBytes != 160 {
		t.Errorf("HELLO: %+v, want %s", first, want)
	}
	if len(second.Ops) != 0 || second.RAM == 0 || second.RAM != first.RAM {
		t.Errorf("then: %+v", second)
	}
}

func TestCutAtEachWriteOfTake(t *testing.T) {
	tag, link := blank(t)
	check(t, take(link))
	writes := slices.DeleteFunc(tag.Stats().Stores, func(op javacard.Op) bool { return op.Kind == javacard.Commit })
	aside := slices.IndexFunc(writes, func(op javacard.Op) bool { return op.Kind == javacard.WriteAside }) + 1
	if aside != 2 || len(writes) < 4 {
		t.Fatalf("TAKE is no longer a mark, a write aside and a transaction: %v", writes)
	}
	fresh, _ := blank(t)
	previous := memory(t, fresh)
	for n := 1; n <= len(writes); n++ {
		tag, link := blank(t)
		tag.CutAtWrite(n)
		if err := take(link); !errors.Is(err, apdu.ErrRemoved) {
			t.Fatalf("cut %d: %v", n, err)
		}
		// The write aside stays, first torn and then whole. The writes of a transaction do not.
		after := memory(t, tag)
		if differs := !bytes.Equal(after, previous); differs != (n == aside || n == aside+1) {
			t.Errorf("cut %d: memory differs from that after the cut before: %v", n, differs)
		}
		previous = after
		if _, err := apdu.Exchange(tag, apdu.Command{CLA: protocol.CLA, INS: protocol.InsStop}); !errors.Is(err, apdu.NothingChosen) {
			t.Errorf("cut %d left the applet selected: %v", n, err)
		}
		check(t, session.Select(tag))
		check(t, take(link))
		_, err := link.Open(owner)
		check(t, err)
	}
}

func TestCutCountsAcrossAPDUs(t *testing.T) {
	tag, link := blank(t)
	check(t, take(link))
	tag.CutAtWrite(2) // with the clock standing still, each AUTH writes once
	_, err := link.Open(owner)
	check(t, err)
	if _, err := link.Open(owner); !errors.Is(err, apdu.ErrRemoved) {
		t.Errorf("the second AUTH: %v", err)
	}
}

func TestRefusedInstallAndEndedTags(t *testing.T) {
	dropped, _ := blank(t)
	dropped.Drop()
	if err := session.Select(dropped); err == nil {
		t.Error("a dropped tag answered")
	}
	runner, err := simtag.Start()
	check(t, err)
	if _, err := runner.New(seed, []byte{0, 8, 4, 0}); !errors.Is(err, apdu.Status(0x6A80)) {
		t.Errorf("no domains: %v", err)
	}
	tag, err := runner.New(seed, []byte{32, 32, 32, 0})
	check(t, err)
	check(t, runner.Close())
	if err := session.Select(tag); err == nil || errors.Is(err, apdu.ErrRemoved) {
		t.Errorf("after Close: %v", err)
	}
}
