package idlist_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
)

var (
	asIs       = idlist.Options{}
	asDecimal  = idlist.Options{IDs: tagid.Reading{Format: tagid.Decimal}}
	asHex      = idlist.Options{IDs: tagid.Reading{Format: tagid.Hex}}
	asBarcodes = idlist.Options{IDs: tagid.Reading{PrefixLength: 7, Filter: new(3)}}
)

const (
	epc1, epc2, epc3 = "3074257bf7194e4000002b01", "3074257bf7194e4000002b02", "3074257bf7194e4000002b03"
	threeEPCs        = epc1 + "\n" + epc2 + "\n" + epc3 + "\n"
	readEPCs         = epc1 + " " + epc2 + " " + epc3
	stock            = "ID,Item,EPC Code\n41,Drill," + epc1 + "\n42,Ladder," + epc2 + "\n"
	badges           = "2718281828\n3141592653\n1618033988\n"
)

// readings are lists that could be misread. want is the ids, with "?" after them for a doubt, or part of a refusal after "!".
var readings = []struct {
	in      string
	options idlist.Options
	want    string
}{
	{stock, asIs, `!line 1: column "ID" may hold a database's record numbers, and column "EPC Code"`},
	{stock, idlist.Options{IDColumn: "epc code"}, epc1 + " " + epc2},
	{stock, idlist.Options{IDColumn: "ID", IDs: asDecimal.IDs}, "29 2a"},
	{stock, idlist.Options{IDColumn: "EPC"}, `!no row near the top has the heading "EPC"`},
	{"id;epc\n1;" + epc1 + "\n2;" + epc2, asIs, `!column "epc" the tags' ids`},
	{"id,Chip UID\n10,04A1B2C3\n11,04A1B2C4\n", asIs, `!column "Chip UID"`},
	{"id,code\n507f1f77bcf86cd799439011," + epcURI + "\n", asIs, `!a database's keys, and column "code"`},
	{"ID,GTIN,Serial\n10,80614141123458,6789\n", asBarcodes, `!column "GTIN"`},
	{"id,pallet\nab01," + epc1 + "\nab02," + epc1 + "\n", asIs, "ab01 ab02"},
	{"id,TID\n" + epc1 + ",e2801160\n", asIs, epc1},
	{"EPC Code,Item\n" + epc1 + ",Drill\n", asIs, "!which-column"},

	{badges, asIs, "!line 1: id 2718281828 and all the others look like decimal numbers"},
	{badges, asDecimal, "a205b064 bb40e64d 60713d44"},
	{badges, asHex, "2718281828 3141592653 1618033988"},
	{"5772156\n", asIs, "!decimal number"},
	{"1009\n1010\n1011\n", asIs, "1009 1010 1011?"},
	{"01\n02\n", asIs, "01 02"},
	{"1009\n100a\n", asIs, "1009 100a"},
	{"303400000000000000000001\n303400000000000000000002\n", asIs, "303400000000000000000001 303400000000000000000002"},
	{"9\n10\n11\n0012\n", asDecimal, "09 0a 0b 0c"},
	{"7\n007\n", asDecimal, "!duplicate"},
	{"123456789012345000\n", asDecimal, "!rounded"},

	{threeEPCs + epc1[:14], asIs, "!line 4: the file ends in"},
	{threeEPCs + epc1[:14] + "\n", asIs, "!line 4: id \"3074257bf7194e\" may be cut off"},
	{epcURI + "\n" + epcURI[:38] + "6790\n" + epcURI[:40], asIs, "!line 3: the file ends in"},
	{"item,epc\nx," + epcURI + "\ny," + epcURI[:38] + "6790\nz," + epcURI[:40], asIs, "!line 4: the file ends in"},
	{"gtin,serial\n80614141123458,6789\n80614141123458,6790\n80614141123458,67", asBarcodes, "!line 4: the file ends in"},
	{epc1 + "\n" + epc2[:16] + "\n", asIs, "!line 2: id \"3074257bf7194e40\" may be cut off"},
	{epc1 + "\n0x" + epc2[:16] + "\n", asIs, epc1 + " " + epc2[:16]},
	{"id,retail.sku,note\n0a,x,\n0b,y,\n0c,z", asIs, "!line 4: the file ends after 2 of this row's 3 cells"},
	{"2031-04-09\n" + threeEPCs, asIs, "!line 1: 2031-04-09 looks like a date"},
	{"04a1b2c3\n04a1b2c4\n09-04-2031\n", asIs, "!line 3: 09-04-2031 looks like a date"},
	{"20310409\n" + threeEPCs, asIs, "!line 1: id \"20310409\" may be a total or a date"},
	{"Cafe\n" + threeEPCs, asIs, "!line 1: id \"Cafe\" may be a title"},
	{"id,n\n" + epc1 + ",1\n" + epc2 + ",1\n02,2\n", asIs, "!line 4: id \"02\" may be a total"},
	{"1001\n1002\n1003\n3\n", asDecimal, "!line 4: 3 looks like a total"},
	{"2031\n" + badges, asDecimal, "!line 1: 2031 is far shorter"},
	{threeEPCs + "0x10\n", asIs, readEPCs + " 10"},
	{threeEPCs + "ab01\n", asIs, readEPCs + " ab01"},
	{strings.TrimSpace(threeEPCs), asIs, readEPCs},
	{"2031-04-09\nid\n04a1b2c3\n", asIs, "04a1b2c3"},
	{"01-02-a1\n01-02-a2\n01-02-03\n", asIs, "0102a1 0102a2 010203"},

	{"0180614141123458216789\n", asIs, "!scanned GS1 barcode"},
	{"0180614141123458216789\n", asBarcodes, epcHex},
	{"(01)80614141123458(21)6789\n", asIs, "!incomplete-epc"},
	{"Lot 7\nSerial No.;GTIN-14\n6789;80614141123458\n", asBarcodes, epcHex},
	{"a,b\n80614141123458,6789\n", idlist.Options{IDColumn: "a", SerialColumn: "b", IDs: asBarcodes.IDs}, epcHex},
	{"gtin,serial\n80614141123458,\n", asBarcodes, "!line 2: GTIN \"80614141123458\" with serial \"\" has no serial"},
	{"SSCC,weight\n106141412345678908,7\n", asBarcodes, "3174257bf4499602d2000000"},
	{"SSCC\nid\nab01\n", asIs, "ab01"},
	{"00000000000000000016\n00000000000000000017\n", asIs, "00000000000000000016 00000000000000000017?"},
}

// outcome words a list's reading as the tests' tables do.
func outcome(list *idlist.List, err error) string {
	if err != nil {
		return "!" + err.Error() + cure(err)
	}
	return strings.Trim(fmt.Sprint(list.IDs()), "[]") + strings.Repeat("?", len(list.Doubts))
}

func matches(got, want string) bool {
	part, isRefusal := strings.CutPrefix(want, "!")
	return got == want || isRefusal && got[0] == '!' && strings.Contains(got, part)
}

func TestNothingIsMisread(t *testing.T) {
	for _, c := range readings {
		if got := outcome(parse(c.in, c.options)); !matches(got, c.want) {
			t.Errorf("%q with %+v:\ngot  %s\nwant %s", c.in, c.options, got, c.want)
		}
	}
}
