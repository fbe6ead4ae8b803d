package tagid_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

const (
	item   = "3074257bf7194e4000001a85"
	pallet = "3174257bf4499602d2000000"
	crate  = "3374257bf40c0e400000162e"
	asset  = "3474257bf40000000000162e"
)

var barcodes = tagid.Reading{Format: tagid.GS1, PrefixLength: 7, Filter: new(3)}

// gs1Forms are the examples of the EPC Tag Data Standard, in each form.
var gs1Forms = map[string]string{
	"(01)80614141123458(21)6789":                                            item,
	"(01) 8 0614141 12345 8 (17) 311231 (21) 6789":                          item,
	"(21)6789(10)LOT-7(01)80614141123458":                                   item,
	"0180614141123458216789":                                                item,
	"]d201806141411234581731123110LOT21\x1d216789":                          item,
	"\x1d0180614141123458216789<GS>10A":                                     item,
	"https://id.example.com/01/80614141123458/21/6789":                      item,
	"HTTP://EXAMPLE.COM/00/x/01/80614141123458/10/A%2F1/21/6789/?17=311231": item,
	"urn:epc:id:sgtin:0614141.812345.6789":                                  item,
	"(00)106141412345678908":                                                pallet,
	"(00)106141412345678908(01)80614141123458":                              pallet,
	"]C100106141412345678908":                                               pallet,
	"https://example.com/00/106141412345678908":                             pallet,
	"urn:epc:id:sscc:0614141.1234567890":                                    pallet,
	"urn:epc:tag:sscc-96:3.0614141.1234567890":                              pallet,
	"(8003)006141411234525678":                                              crate,
	"8003006141411234525678":                                                crate,
	"urn:epc:tag:grai-96:3.0614141.12345.5678":                              crate,
	"(8004)06141415678":                                                     asset,
	"https://example.com/8004/06141415678":                                  asset,
	"urn:epc:tag:giai-96:3.0614141.5678":                                    asset,
}

func TestGS1Forms(t *testing.T) {
	for form, want := range gs1Forms {
		id, err := barcodes.Parse(form)
		if err != nil || id.String() != want {
			t.Errorf("%q: got %s, %v; want %s", form, id, err, want)
		}
		if uri, _ := id.EPC(); strings.HasPrefix(form, "urn:epc:tag:") && uri != form {
			t.Errorf("%s is shown as %s", form, uri)
		}
	}
}

func TestKeysWithoutTheirAI(t *testing.T) {
	for _, c := range [][3]string{
		{"sscc", "1 0614141 234567890 8", pallet}, {"sscc", "00106141412345678908", pallet}, {"sscc", "(00)106141412345678908", pallet},
		{"grai", "06141411234525678", crate}, {"grai", "8003006141411234525678", crate}, {"giai", "06141415678", asset},
	} {
		if id, err := barcodes.ParseKey(c[0], c[1]); id.String() != c[2] {
			t.Errorf("%q: got %s, %v", c, id, err)
		}
	}
	if id, err := barcodes.ParseKey("grai", "006141411234525678"); !strings.Contains(fmt.Sprint(err), "with or without") {
		t.Errorf("both readings have the right check digit, and got %s, %v", id, err)
	}
	// A GTIN-13 whose first zero a spreadsheet has dropped.
	id, err := barcodes.ParseItem("614141123452", "1")
	if uri, _ := id.EPC(); uri != sgtin+"3.0614141.012345.1" {
		t.Errorf("got %s, %v", uri, err)
	}
}

func TestGS1Refusals(t *testing.T) {
	for form, want := range map[string]string{
		"(01)80614141123459(21)6789":                    "wrong check digit",
		"(01)80614141123458":                            "no serial",
		"018061414112345810LOT216789":                   "no separator",
		"(01)80614141123458(21)AB12":                    "holds no letters",
		"(01)80614141123458(21)06789":                   "leading zero",
		"(01)80614141123458(21)1(21)2":                  "two values",
		"(01)80614141123458(21)1(00)106141412345678908": "two things",
		"(8003)00614141123452":                          "and a serial",
		"(8004)0614141":                                 "digits only",
		"(8004)0614141288230376151711744":               "above 288230376151711743",
		"01806141":                                      "cut short",
		"]E05901234123457":                              "application identifier",
		"https://example.com/shop":                      "no GTIN",
	} {
		if _, err := barcodes.Parse(form); !strings.Contains(fmt.Sprint(err), want) || !advised(err) {
			t.Errorf("%q: got %v, want %q", form, err, want)
		}
	}
}

func TestWhatAFormLacksIsAskedFor(t *testing.T) {
	for _, c := range []struct {
		reading tagid.Reading
		form    string
		want    tagid.Missing
	}{
		{tagid.Reading{}, "(01)80614141123458(21)6789", tagid.Missing{PrefixLength: true, Filter: true}},
		{tagid.Reading{Filter: new(0)}, "]C100106141412345678908", tagid.Missing{PrefixLength: true}},
		{tagid.Reading{PrefixLength: 7}, "0180614141123458216789", tagid.Missing{Filter: true}},
		{tagid.Reading{}, "urn:epc:id:giai:0614141.5678", tagid.Missing{Filter: true}},
	} {
		_, err := c.reading.Parse(c.form)
		if got, _ := fault.DetailsOf[tagid.Missing](err); got != c.want {
			t.Errorf("%q: got %v", c.form, err)
		}
	}
}

func TestDigitsNeverPassForHexInSilence(t *testing.T) {
	for _, c := range []struct {
		format      tagid.Format
		typed, want string
	}{
		{"", "42", "42"}, {"", "0012", "0012"}, {"", "0x2718281828", "2718281828"},
		{"", "303400000000000000000001", "303400000000000000000001"}, // an EPC
		{"", "2718281828", "2718281828 in doubt"},
		{"", "5772156", "refused"}, {"", "4006381333931", "refused"},
		{"", "0180614141123458216789", "refused"}, {"", "01806141411234582167890", "refused"}, {"", "00106141412345678908", "refused"},
		{tagid.Hex, "0180614141123458216789", "0180614141123458216789"},
		{tagid.Decimal, "2718281828", "a205b064"}, {tagid.Decimal, "000256", "0100"}, {tagid.Decimal, "0", "00"}, {tagid.Decimal, "0x10", "10"},
	} {
		id, doubt, err := tagid.Reading{Format: c.format}.ParseNew(c.typed)
		got := id.String()
		if doubt != nil {
			got += " in doubt"
		}
		if fault.ReasonOf(err) == tagid.ReasonAmbiguous {
			got = "refused"
		}
		if got != c.want {
			t.Errorf("%q as %q: got %s, %v; want %s", c.typed, c.format, got, err, c.want)
		}
	}
}
