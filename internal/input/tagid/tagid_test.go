package tagid_test

import (
	"bytes"
	"fmt"
	"math/big"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

const sgtin = "urn:epc:tag:sgtin-96:"

func TestGS1Example(t *testing.T) {
	const uri = sgtin + "3.0614141.812345.6789"
	for _, s := range []string{"3074257BF7194E4000001A85", " 0x3074 257b:f7-19 4e4000001a85\n", uri, strings.ToUpper(uri)} {
		id, err := tagid.Parse(s)
		if got, _ := id.EPC(); err != nil || id.String() != "3074257bf7194e4000001a85" || got != uri {
			t.Errorf("%q: got %s, %q, %v", s, id, got, err)
		}
	}
}

// The expected code is spelled out bit by bit from the standard's partition table.
func TestEveryPartition(t *testing.T) {
	for partition, p := range []struct{ companyBits, companyDigits, itemBits, itemDigits int }{
		{40, 12, 4, 1}, {37, 11, 7, 2}, {34, 10, 10, 3}, {30, 9, 14, 4}, {27, 8, 17, 5}, {24, 7, 20, 6}, {20, 6, 24, 7},
	} {
		for digits, serial := range map[string]uint64{"0000000000000": 0, "0614141812345": 6789, "9999999999999": 1<<38 - 1} {
			company, _ := new(big.Int).SetString(digits[:p.companyDigits], 10)
			item, _ := new(big.Int).SetString(digits[p.companyDigits:], 10)
			want, _ := new(big.Int).SetString(fmt.Sprintf("00110000%03b%03b%0*b%0*b%038b",
				7-partition, partition, p.companyBits, company, p.itemBits, item, serial), 2)
			uri := fmt.Sprintf("%s%d.%0*d.%0*d.%d", sgtin, 7-partition, p.companyDigits, company, p.itemDigits, item, serial)
			id, err := tagid.Parse(uri)
			if back, _ := id.EPC(); err != nil || !bytes.Equal(id, want.Bytes()) || back != uri {
				t.Errorf("%s: got %s, %q, %v; want %x", uri, id, back, err, want)
			}
		}
	}
}

func TestOtherIDsAreNotEPCs(t *testing.T) {
	for name, s := range map[string]string{
		"short": "30", "looks like a number": "1E23", "another header": "3174257bf7194e4000001a85",
		"partition 7": "307c257bf7194e4000001a85", "too many digits": "3077ffffffffffc000001a85",
	} {
		id, err := tagid.Parse(s)
		if uri, ok := id.EPC(); err != nil || ok {
			t.Errorf("%s: got %q, %v", name, uri, err)
		}
	}
}

func TestErrorsNameTheCause(t *testing.T) {
	for s, want := range map[string]string{
		" ": "empty", "123": "leading zero", "12g4": `holds "g"`, strings.Repeat("00", 17): "17 bytes",
		"3.07E+23": "spreadsheet", "3,07E+23": "spreadsheet", "3e+23": "spreadsheet", "1234.0": "spreadsheet",
		"urn:epc:id:sgtin:0614141.812345.6789":    "lacks the filter",
		"urn:epc:tag:sscc-96:3.0614141.123456789": "needs 17",
		sgtin + "0614141.812345.6789":             "4 parts",
		sgtin + "8.0614141.812345.1":              "filter from 0 to 7",
		sgtin + "3.06141.81234567.1":              "6 to 12 digits",
		sgtin + "3.614141.812345.1":               "needs 13",
		sgtin + "3.0614141.812345.01":             "leading zero",
		sgtin + "3.0614141.812345.+1":             "digits only",
		sgtin + "3.0614141.812345.274877906944":   "above 274877906943",
	} {
		_, err := tagid.Parse(s)
		if fault.KindOf(err) != fault.Input || !advised(err) || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", s, err, want)
		}
	}
}

// advised reports whether the command line will have a cure for err.
func advised(err error) bool {
	return fault.HintOf(err) != "" || fault.ReasonOf(err) != fault.ReasonBadInput
}

func FuzzParse(f *testing.F) {
	for _, seed := range []string{"3074257BF7194E4000001A85", sgtin + "3.0614141.812345.6789", "3,07E+23", "0x0a:1b"} {
		f.Add(seed, uint8(0), uint8(0))
	}
	for seed := range gs1Forms {
		f.Add(seed, uint8(1), uint8(7))
	}
	formats := []tagid.Format{"", tagid.GS1, tagid.Decimal, tagid.Hex}
	f.Fuzz(func(t *testing.T, s string, format, prefixLength uint8) {
		reading := tagid.Reading{Format: formats[int(format)%len(formats)], PrefixLength: int(prefixLength), Filter: new(3)}
		gtin, serial, _ := strings.Cut(s, ",")
		checkRoundTrip := func(id tagid.ID, err error) { roundTrip(t, id, err) }
		checkRoundTrip(reading.Parse(s))
		checkRoundTrip(reading.ParseItem(gtin, serial))
		for _, key := range []string{"sscc", "grai", "giai"} {
			checkRoundTrip(reading.ParseKey(key, s))
		}
	})
}

// roundTrip checks that whatever is read is an id, which reads back from how it is shown.
func roundTrip(t *testing.T, id tagid.ID, err error) {
	if err != nil {
		if fault.KindOf(err) != fault.Input || !advised(err) {
			t.Errorf("%v is not an input error with a cure", err)
		}
		return
	}
	shown, ok := id.EPC()
	if !ok {
		shown = id.String()
	}
	if again, err := tagid.Parse(shown); err != nil || !bytes.Equal(again, id) {
		t.Errorf("%s is shown as %s, which gives %s, %v", id, shown, again, err)
	}
}
