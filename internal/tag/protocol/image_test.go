package protocol

import (
	"bytes"
	"encoding/hex"
	"errors"
	"reflect"
	"slices"
	"strings"
	"testing"
)

// sample is an image written out from docs/protocol.md. The ring of its log has been turned.
const sample = `03 01
	0a0a0a0a 03 02 0002 00  0102
	0b0b0b0b 06 01 0002 03  02 02 0001 6200 0002 7878 0002 6161
	0c0c0c0c 04 00 0001 00  01
	0102030405060708 01 02 02
		00 02  01 00 0001 07  03 01 0d0d0d0d
		01 01  05 02
		00 02`

// sampleWith returns the sample with some of its text replaced.
func sampleWith(oldAndNew ...string) []byte {
	b, _ := hex.DecodeString(strings.Join(strings.Fields(strings.NewReplacer(oldAndNew...).Replace(sample)), ""))
	return b
}

func TestParseImage(t *testing.T) {
	got, err := ParseImage(sampleWith())
	want := &Image{
		Fields: []Field{
			{ID: FieldID{10, 10, 10, 10}, Kind: Uint, Size: 2, Keep: true, Value: []byte{1, 2}},
			{ID: FieldID{11, 11, 11, 11}, Kind: Log, Size: 2, Entries: 3, Rolling: true, Lines: [][]byte{[]byte("aa"), []byte("b")}},
			{ID: FieldID{12, 12, 12, 12}, Kind: Bool, Size: 1, Value: []byte{1}},
		},
		Methods: []Method{{ID: MethodID{1, 2, 3, 4, 5, 6, 7, 8}, Arguments: 1, Returns: []int{0, 2}, Groups: []Group{
			{0, []Step{{Op: StepRequire, Constant: []byte{7}}, {Op: StepAdd, Source: FromArgument, Argument: FieldID{13, 13, 13, 13}}}},
			{1, []Step{{Op: StepAppend, Source: FromCaller}}},
		}}},
	}
	if err != nil || !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, %v", got, err)
	}
	if n := got.Writes(got.Method(want.Methods[0].ID)); n != 2+2+4 || got.Method(MethodID{}) != nil {
		t.Errorf("the method writes %d bytes, or an absent one was found", n)
	}
	if !bytes.Equal(got.Bytes(), sampleWith("02 02 0001 6200 0002 7878 0002 6161", "02 00 0002 6161 0001 6200 0000 0000")) {
		t.Errorf("it encodes as %x", got.Bytes())
	}
}

func TestBadImages(t *testing.T) {
	bad := map[string][]byte{
		"a byte after the end":           append(sampleWith(), 0),
		"kind 0":                         sampleWith("0c 04", "0c 00"),
		"kind 7":                         sampleWith("0c 04", "0c 07"),
		"an unknown flag":                sampleWith("0a 03 02", "0a 03 04"),
		"a rolling uint":                 sampleWith("0a 03 02", "0a 03 01"),
		"a uint with entries":            sampleWith("0002 00  0102", "0002 01  0102"),
		"a uint of 0 bytes":              sampleWith("0002 00  0102", "0000 00"),
		"a uint of 9 bytes":              sampleWith("0002 00  0102", "0009 00  010203040506070809"),
		"a time of 1 byte":               sampleWith("0c 04", "0c 05"),
		"a bool of 2":                    sampleWith("0001 00  01", "0001 00  02"),
		"a count over the entries":       sampleWith("03  02 02", "03  04 02"),
		"a first beyond the ring":        sampleWith("03  02 02", "03  02 03"),
		"an unused entry that is long":   sampleWith("0002 7878", "0003 7878"),
		"a field in two groups":          sampleWith("01 01  05 02", "00 01  02 02"),
		"a group on no field":            sampleWith("01 01  05 02", "03 01  05 02"),
		"a group without steps":          sampleWith("01 01  05 02", "01 00"),
		"a set on a log":                 sampleWith("05 02", "02 02"),
		"an append on a uint":            sampleWith("03 01 0d", "05 01 0d"),
		"an add on a bool":               sampleWith("01 01  05 02", "02 01  03 02"),
		"an unknown operand":             sampleWith("05 02", "05 04"),
		"returns that do not rise":       sampleWith("05 02\n\t\t00 02", "05 02 02 00"),
		"a return of no field":           sampleWith("05 02\n\t\t00 02", "05 02 00 03"),
		"a constant longer than the end": sampleWith("0001 07", "ffff 07"),
	}
	for name, image := range bad {
		if _, err := ParseImage(image); !errors.Is(err, ErrBadImage) || len(image) < 60 {
			t.Errorf("%s: %v for %x", name, err, image)
		}
	}
	for n := range sampleWith() {
		if _, err := ParseImage(sampleWith()[:n]); err == nil {
			t.Errorf("the first %d bytes parse", n)
		}
	}
}

func TestTheLimitsOfAnImage(t *testing.T) {
	flags := func(n int) []Field { return slices.Repeat([]Field{{Kind: Bool, Size: 1}}, n) }
	setting := func(fields []Field) Image {
		var m Method
		for i := range fields {
			m.Groups = append(m.Groups, Group{i, []Step{{Op: StepSet}}})
		}
		return Image{fields, []Method{m}}
	}
	for extra := range 2 {
		for name, image := range map[string]Image{
			"fields":  {Fields: flags(MaxFields + extra)},
			"methods": {Methods: make([]Method, MaxMethods+extra)},
			"groups":  setting(flags(MaxGroups + extra)),
			"writes":  setting([]Field{{Kind: Text, Size: MaxWrite - 2 + extra}}),
		} {
			if _, err := ParseImage(image.Bytes()); (err == nil) != (extra == 0) {
				t.Errorf("%d over the limit on %s: %v", extra, name, err)
			}
		}
	}
}

func FuzzParseImage(f *testing.F) {
	f.Add(sampleWith())
	f.Add((&Image{Fields: []Field{{Kind: Text, Size: 3, Value: []byte("a")}, {Kind: Instant, Size: TimeSize}}}).Bytes())
	f.Fuzz(func(t *testing.T, b []byte) {
		image, err := ParseImage(b)
		if err != nil {
			return
		}
		again, err := ParseImage(image.Bytes())
		if err != nil || !reflect.DeepEqual(again, image) || len(image.Bytes()) != len(b) {
			t.Fatalf("%x became %x, %v", b, image.Bytes(), err)
		}
	})
}
