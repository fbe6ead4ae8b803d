package tlv

import (
	"bytes"
	"testing"
)

func TestEncodeChoosesTheShortestLength(t *testing.T) {
	for size, start := range map[int]string{0: "\x9F\x70\x00", 127: "\x9F\x70\x7F", 128: "\x9F\x70\x81\x80", 256: "\x9F\x70\x82\x01\x00"} {
		value := bytes.Repeat([]byte{7}, size)
		got := Encode(0x9F70, value)
		if string(got) != start+string(value) || !bytes.Equal(Find(got, 0x9F70), value) {
			t.Errorf("%d bytes: got %x", size, got)
		}
	}
}

func TestFind(t *testing.T) {
	data := []byte("\x6F\x08\x84\x00\xA5\x04\x9F\x65\x01\xFF")
	if got := Find(data, 0x6F, 0xA5, 0x9F65); string(got) != "\xFF" {
		t.Errorf("got %x", got)
	}
	if Find(data, 0x6F, 0x84) == nil || Find(data, 0x6F, 0x85) != nil || Find(data[:9], 0x6F) != nil {
		t.Error("an empty, a missing and a cut object are not told apart")
	}
}

func FuzzParse(f *testing.F) {
	f.Add([]byte("\x6F\x08\x84\x00\xA5\x04\x9F\x65\x01\xFF"))
	f.Add([]byte("\x01a\x00\xC4\x82\x00\x01x"))
	f.Fuzz(func(t *testing.T, data []byte) {
		objects, _ := Parse(data)
		size := 0
		for _, o := range objects {
			size += 2 + len(o.Value)
		}
		if size > len(data) {
			t.Errorf("the objects hold %d bytes", size)
		}
		if fields, rest, ok := CutCounted(data, 2); ok && !bytes.Equal(append(Counted(fields...), rest...), data) {
			t.Errorf("got %x and %x", fields, rest)
		}
	})
}
