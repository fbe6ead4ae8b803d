package idlist_test

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
)

const (
	epcHex = "3074257bf7194e4000001a85"
	epcURI = "urn:epc:tag:sgtin-96:3.0614141.812345.6789"
)

var checks = idlist.Checks{
	Column: func(heading string) (string, error) {
		if name := strings.TrimPrefix(strings.ToLower(heading), "acme/"); name == "retail.sku" {
			return name, nil
		}
		return "", errors.New("no such field")
	},
	Cell: func(_, value string) error {
		if len(value) > 12 {
			return errors.New("too long")
		}
		return nil
	},
}

func parse(content string, options idlist.Options) (*idlist.List, error) {
	return idlist.Parse(idlist.Source{Name: "ids.csv", Content: content, Options: options}, checks)
}

// show gives each row's line, id and values.
func show(list *idlist.List) string {
	if list == nil {
		return ""
	}
	var rows []string
	for _, row := range list.Rows {
		rows = append(rows, fmt.Sprintf("%d:%s%q", row.Line, row.ID, row.Cells))
	}
	return strings.Join(rows, " ")
}

// cure gives the hint or the reason of each of an error's problems, and "" if one has neither.
func cure(err error) string {
	problems, ok := fault.DetailsOf[idlist.Problems](err)
	if !ok {
		problems = idlist.Problems{err}
	}
	var cures string
	for _, problem := range problems {
		words := fault.Advise(problem, func(reason fault.Reason) string { return string(reason) })
		if words == "" {
			return ""
		}
		cures += " " + words
	}
	return cures
}

var accepted = map[string]struct{ in, want string }{
	"bare ids":           {"0a\n\n 0B:0c \n" + epcURI, "1:0a[] 3:0b0c[] 4:" + epcHex + "[]"},
	"one column":         {"Batch 7\nEPC,,\n\"0a\",,\n,,\n'0b;\n", "3:0a[] 5:0b[]"},
	"commas":             {"id,retail.sku\n0a,\"x, \"\"y\"\"\"\n0b,a;b|5\"\n", `2:0a["x, \"y\""] 3:0b["a;b|5\""]`},
	"semicolons":         {"Retail.SKU;Weight, kg;ID;;\n1,5;2,5;0a;;\n;;;;\n", `2:0a["1,5"]`},
	"tabs":               {"\tid\tacme/retail.sku\n1\t0a\t x \n2\t0b\n", `2:0a["x"] 3:0b[""]`},
	"bars":               {"id | retail.sku\n0a | \"x\" \n", `2:0a["x"]`},
	"declared separator": {"\"sep=~\"\nid~retail.sku\n0a~x,y\n", `3:0a["x,y"]`},
	"declared, no head":  {"sep=;\n0a\n", "2:0a[]"},
	"titles":             {"\"5 inch tags; lot 7,,\n2026-12-21\n\nid,retail.sku\n0a,x\n", `5:0a["x"]`},
	"text marks":         {"id,retail.sku\n=\"000a\",'007\n\"=\"\"000b\"\"\",'t Hooft\n'000c,=\"1E+5\"\n", `2:000a["007"] 3:000b["'t Hooft"] 4:000c["1E+5"]`},
	"cell of two lines":  {"id,\"a\nnote\",No.\n0a,\"x\ny\"\n0b\n", "3:0a[] 5:0b[]"},
	"id and epc":         {"id,epc\n" + epcHex + "," + epcURI + "\n0a,\n", "2:" + epcHex + "[] 3:0a[]"},
	"joined files":       {"id\n0a\nid\n0b\n", "2:0a[] 4:0b[]"},
	"long numbers":       {"100000000000000000\n100000000000000001\n", "1:100000000000000000[] 2:100000000000000001[]"},
	"number marked hex":  {"0x98\n009a\n", "1:98[] 2:009a[]"},
}

func TestAccepted(t *testing.T) {
	for name, c := range accepted {
		list, err := parse(c.in, idlist.Options{})
		if err != nil {
			t.Errorf("%s: %v", name, err)
			continue
		}
		if got := show(list); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

var refused = map[string]string{
	"":                                     "holds no ids",
	"id,retail.sku\n,\n":                   "holds no ids",
	epcHex + "\n0a\n" + epcURI:             `line 3: id "` + epcURI + `" is a duplicate of line 1`,
	"id,note\n3.07E+23,x":                  `line 2: id "3.07E+23" looks like a number`,
	"id\n3,07E+23":                         `line 2: id "3,07E+23" looks like a number`,
	"0a\n123":                              `line 2: id "123" has an odd number`,
	"98\n009a":                             `line 1: id "98" may have lost leading zeros`,
	"307425712345678000000000":             "may have been rounded",
	"0a\t0b":                               "several cells",
	"Batch 7\n0a":                          `put a line with the word "id" under it`,
	"0a,x\nid,retail.sku\n0b,y":            `line 1: "0a" looks like an id`,
	"id,retail.sku\n0a,x,y":                `line 2: "y" is in column 3`,
	"id,retail.sku\n,x":                    `line 2: the row with "x" has no id`,
	"id,retail.sku\n0a,\"x\n0b,\"y\"":      "line 2: the quotes",
	"id,retail.sku\n0a,far too long a one": `line 2: retail.sku "far too long a one": too long`,
	"id,retail.sku\n0a,4.01E+12":           `line 2: retail.sku "4.01E+12": a spreadsheet`,
	"id,retail.sku\n0a,#N/A":               "a spreadsheet",
	"id,retail.ksu\n0a,x":                  `line 1: column "retail.ksu": no such field`,
	"id,retail.sku,Retail.Sku\n0a,x,y":     "columns 2 and 3",
	"id,ID\n0a,0a":                         "columns 1 and 2",
	"id,epc\n" + epcHex + ",0b":            "disagree",
	"id,x;epc\n0a":                         "could be split",
	"0a\n\x1b[2J":                          `\x1b[2J`,
}

func TestRefused(t *testing.T) {
	for in, want := range refused {
		_, err := parse(in, idlist.Options{})
		if fault.KindOf(err) != fault.Input || cure(err) == "" || !strings.Contains(err.Error()+cure(err), want) {
			t.Errorf("%q: got %v, want %q", in, err, want)
		}
	}
}

func TestTheFirstTenProblemsAreReported(t *testing.T) {
	_, err := parse(strings.Repeat("0a\n", 50), idlist.Options{})
	lines := strings.Split(fmt.Sprint(err), "\n")
	if len(lines) != 11 || !strings.HasPrefix(lines[9], "ids.csv: line 11:") || !strings.Contains(lines[10], "more problems") {
		t.Errorf("got %v", err)
	}
}

func TestLimits(t *testing.T) {
	var wide strings.Builder
	wide.WriteString("id")
	for i := range 5000 {
		fmt.Fprintf(&wide, ",c.f%d", i)
	}
	for i := range 1001 {
		fmt.Fprintf(&wide, "\n0x%04x", i)
	}
	for in, want := range map[string]string{wide.String(): "over the limit", "0a" + strings.Repeat(",", idlist.MaxColumns): "columns"} {
		if _, err := idlist.Parse(idlist.Source{Content: in}, idlist.Checks{}); !strings.Contains(fmt.Sprint(err), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestUnicodeTextFromASpreadsheet(t *testing.T) {
	raw := []byte{0xff, 0xfe}
	for _, r := range "Id\tNote\tRETAIL.SKU\r\n0A\tx\tZürich\r\n" {
		raw = append(raw, byte(r), 0)
	}
	list, err := parse(string(raw), idlist.Options{})
	if got := show(list); err != nil || got != `2:0a["Zürich"]` || !slices.Equal(list.Ignored, []string{"Note"}) {
		t.Errorf("got %s, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range accepted {
		f.Add(c.in, uint8(0))
	}
	for in := range refused {
		f.Add(in, uint8(0))
	}
	for i, c := range readings {
		f.Add(c.in, uint8(i))
	}
	f.Fuzz(func(t *testing.T, in string, optionsOf uint8) {
		list, err := parse(in, readings[int(optionsOf)%len(readings)].options)
		if err != nil {
			if fault.KindOf(err) != fault.Input || cure(err) == "" || strings.Contains(err.Error(), "\x1b") {
				t.Errorf("got %q", err)
			}
			return
		}
		var ids []string
		for _, row := range list.Rows {
			if len(row.Cells) != len(list.Columns) || slices.Contains(ids, row.ID.String()) || row.Line > 1+strings.Count(in, "\n")+strings.Count(in, "\r") {
				t.Errorf("row %v of %v", row, list)
			}
			ids = append(ids, row.ID.String())
		}
	})
}

func BenchmarkParse100000(b *testing.B) {
	var in strings.Builder
	in.WriteString("epc,retail.sku,note\n")
	for i := range 100_000 {
		fmt.Fprintf(&in, "3074257BF7194E40%08X,SKU-%d,\"boxed, blue\"\n", i, i)
	}
	b.ReportAllocs()
	for b.Loop() {
		if _, err := parse(in.String(), idlist.Options{}); err != nil {
			b.Fatal(err)
		}
	}
}
