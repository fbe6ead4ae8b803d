package apdu

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"testing"
)

func unhex(s string) []byte {
	b, _ := hex.DecodeString(s)
	return b
}

func TestParse(t *testing.T) {
	for raw, data := range map[string][]byte{
		"80100102":         nil,
		"8010010200":       nil,
		"80100102ff":       nil,
		"8010010202aabb":   {0xAA, 0xBB},
		"8010010202aabb07": {0xAA, 0xBB},
	} {
		got, err := Parse(unhex(raw))
		if want := (Command{0x80, 0x10, 1, 2, data}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, %v", raw, got, err)
		}
	}
	for _, raw := range []string{"", "801001", "8010010202aa", "8010010201aabbcc", "801001020000", "80100102000001aa"} {
		if got, err := Parse(unhex(raw)); err == nil {
			t.Errorf("%s: got %v, want an error", raw, got)
		}
	}
}

func TestBytes(t *testing.T) {
	if got := (Command{0x80, 0x40, 1, 2, nil}).Bytes(); !bytes.Equal(got, unhex("8040010200")) {
		t.Errorf("without data: %x", got)
	}
	if got := (Command{Data: make([]byte, MaxData)}).Bytes(); len(got) != 261 || got[4] != 0xFF {
		t.Errorf("with the most data: %x", got)
	}
	defer func() {
		if recover() == nil {
			t.Error("data over the limit was encoded")
		}
	}()
	Command{Data: make([]byte, MaxData+1)}.Bytes()
}

func TestAnswerLeavesItsArgumentAlone(t *testing.T) {
	buffer := []byte{1, 2, 3}
	if got := NotFound.Answer(buffer[:1]); !bytes.Equal(got, unhex("016a82")) || buffer[1] != 2 {
		t.Errorf("got %x, and the buffer is %x", got, buffer)
	}
}

type card struct {
	answer string
	err    error
}

func (c card) Transmit([]byte) ([]byte, error) { return unhex(c.answer), c.err }
func (card) Close() error                      { return nil }

func TestExchange(t *testing.T) {
	broken := errors.New("broken")
	for c, want := range map[card]card{
		{answer: "9000"}:     {},
		{answer: "6a829000"}: {answer: "6a82"},
		{answer: "016a82"}:   {err: NotFound},
		{answer: "90"}:       {err: ErrRemoved},
		{}:                   {err: ErrRemoved},
		{"9000", broken}:     {err: broken},
	} {
		if got, err := Exchange(c, Command{}); !errors.Is(err, want.err) || hex.EncodeToString(got) != want.answer {
			t.Errorf("%v: got %x, %v", c, got, err)
		}
	}
	if got := WrongP1P2.Error(); got != "the card answered status 6A86" {
		t.Error(got)
	}
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"80400000", "8010010202aabb07", "80100102000001aa"} {
		f.Add(unhex(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		c, err := Parse(raw)
		if err != nil {
			return
		}
		if again, err := Parse(c.Bytes()); err != nil || !reflect.DeepEqual(again, c) || len(raw) > len(c.Bytes()) {
			t.Errorf("%x became %v and then %v, %v", raw, c, again, err)
		}
	})
}
