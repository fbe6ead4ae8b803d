package idlist_test

import (
	"archive/zip"
	"bytes"
	"fmt"
	"html"
	"io"
	"os"
	"regexp"
	"runtime/debug"
	"strconv"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
)

func check(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// The styles of a test's cells: plain, zeros, a built-in date, a locale's date, money, an exponent and a mask.
const styles = `<styleSheet><numFmts><numFmt numFmtId="164" formatCode="000000"/><numFmt numFmtId="165" formatCode="[$-407]dd\.mm\.yyyy;@"/>
<numFmt numFmtId="166" formatCode="#,##0.00\ &quot;USD&quot;"/><numFmt numFmtId="167" formatCode="&quot;AB&quot;00\-00"/></numFmts>
<cellXfs><xf numFmtId="0"/><xf numFmtId="164"/><xf numFmtId="14"/><xf numFmtId="165"/><xf numFmtId="166"/><xf numFmtId="11"/><xf numFmtId="167"/></cellXfs></styleSheet>`

// book packs sheets, each the XML of its rows, as a workbook. They are named S1, S2 and so on.
func book(t testing.TB, sheets ...string) string { return archive(t, bookParts(sheets...)) }

const (
	schemas       = "http://schemas.openxmlformats.org"
	mainNamespace = ` xmlns="` + schemas + `/spreadsheetml/2006/main"`
)

func bookParts(sheets ...string) map[string]string {
	links := func(inside string) string {
		return `<Relationships xmlns="` + schemas + `/package/2006/relationships">` + inside + `</Relationships>`
	}
	link := func(id int, kind, target string) string {
		return fmt.Sprintf(`<Relationship Id="r%d" Type="%s/officeDocument/2006/relationships/%s" Target="%s"/>`, id, schemas, kind, target)
	}
	parts := map[string]string{
		"_rels/.rels":   links(link(1, "officeDocument", "xl/workbook.xml")),
		"xl/styles.xml": strings.Replace(styles, "<styleSheet", "<styleSheet"+mainNamespace, 1),
	}
	var names, targets string
	for i, rows := range sheets {
		target := fmt.Sprintf("worksheets/sheet%d.xml", i+1)
		names += fmt.Sprintf(`<sheet name="S%d" sheetId="%[1]d" r:id="r%[1]d"/>`, i+1)
		targets += link(i+1, "worksheet", target)
		parts["xl/"+target] = "<worksheet" + mainNamespace + "><sheetData>" + rows + "</sheetData></worksheet>"
	}
	parts["xl/workbook.xml"] = "<workbook" + mainNamespace + ` xmlns:r="` + schemas + `/officeDocument/2006/relationships"><sheets>` + names + "</sheets></workbook>"
	parts["xl/_rels/workbook.xml.rels"] = links(targets)
	return parts
}

func archive(t testing.TB, parts map[string]string) string {
	var out bytes.Buffer
	packer := zip.NewWriter(&out)
	for name, content := range parts {
		header := &zip.FileHeader{Name: name}
		if len(content) > 1<<20 { // packing small parts would only slow the fuzzer down
			header.Method = zip.Deflate
		}
		part, err := packer.CreateHeader(header)
		check(t, err)
		_, err = io.WriteString(part, content)
		check(t, err)
	}
	check(t, packer.Close())
	return out.String()
}

func row(cells ...string) string { return "<row>" + strings.Join(cells, "") + "</row>" }
func words(s string) string      { return `<c t="inlineStr"><is><t>` + s + "</t></is></c>" }
func number(style int, value string) string {
	return fmt.Sprintf(`<c s="%d"><v>%s</v></c>`, style, value)
}

// cells has what a field's cell gives.
var cells = map[string]string{
	words(" 007 "):                         "007",
	number(0, "80614141123458"):            "80614141123458",
	number(0, "8.0614141123458E+13"):       "80614141123458",
	number(0, "28.999999999999996"):        "29",
	number(1, "123"):                       "000123",
	number(2, "46826"):                     "2028-03-14",
	number(3, "46826.5"):                   "2028-03-14T12:00:00",
	number(4, "2499"):                      "2499",
	number(6, "123"):                       "AB01-23",
	`<c t="b"><v>1</v></c>`:                "true",
	`<c><f>1+1</f><v>2</v></c>`:            "2",
	`<c t="str"><f>""</f><v></v></c>`:      "",
	words("123456789012345678"):            "123456789012345678",
	number(0, "1.23456789012346E+17"):      "!has been rounded",
	number(1, "1234567890123450"):          "!has been rounded",
	number(5, "120000"):                    "!exponent",
	number(2, "0.5"):                       "!no day",
	`<c><f>A1</f><v/></c>`:                 "!result was not saved",
	`<c t="e"><f>A1</f><v>#SPILL!</v></c>`: "!#SPILL!",
}

func TestWorkbookCells(t *testing.T) {
	for cell, want := range cells {
		// The same cell in an ignored column does no harm.
		content := book(t, row(words("c.f"), words("note"), words("id"))+row(cell, cell, words("0a"))+row(words("x"), cell, words("0b")))
		list, err := idlist.Parse(idlist.Source{Name: "ids", Content: content}, idlist.Checks{})
		got := outcome(list, err)
		if err == nil {
			got = list.Rows[0].Cells[0]
		}
		if !matches(got, want) || err != nil && (!strings.HasPrefix(got, "!ids: row 2: ") || strings.Contains(got, "row 3")) {
			t.Errorf("%s: got %s, want %s", cell, got, want)
		}
	}
}

func TestWorkbooks(t *testing.T) {
	first, second := row(words("ab01")), row(words("Lot 7"))+`<row r="5"><c r="C5" t="inlineStr"><is><t>EPC</t></is></c></row><row r="7"><c r="C7" s="1"><v>1</v></c></row>`
	for _, c := range []struct{ content, sheet, want string }{
		{book(t, "", first, ""), "", "ab01"},
		{book(t, first, second), "", `!several sheets: "S1", "S2"`},
		{book(t, first, second), "s2", "000001"},
		{book(t, first), "Tags", `!no sheet "Tags"; it has "S1"`},
		{book(t, ""), "", "!empty"},
		{book(t, first+`<row hidden="1">`+words("ab02")+"</row>"), "", "ab01 ab02?"},
		{book(t, first+row(number(0, "3.0742571234567802E+23"))), "", "!row 2: the number"},
		{book(t, first+row("<c><f>A1</f></c>")), "", "!row 2: the cell is a formula"},
		{book(t, first+"<row><c"), "", "!not a whole Excel workbook"},
		{book(t, `<row r="2"/>`+`<row r="1"/>`), "", "!out of order"},
		{book(t, strings.Repeat(`<row><c r="XFD1"/></row>`, 4000)), "", "!spans more than the limit"},
		{book(t, first)[:200], "", "!not a whole Excel workbook"},
		{archive(t, map[string]string{"content.xml": ""}), "", "!.ods"},
		{"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1\x00", "", "!old .xls format"},
		{"ab01\n", "S1", "!not a workbook"},
	} {
		if got := outcome(parse(c.content, idlist.Options{Sheet: c.sheet})); !matches(got, c.want) {
			t.Errorf("got %s, want %s", got, c.want)
		}
	}
}

// The parts hold nothing, so a refusal that names the limit has unpacked none of them.
func TestAWorkbookIsMeasuredBeforeItIsUnpacked(t *testing.T) {
	for name, size := range map[string]uint64{"xl/worksheets/sheet1.xml": idlist.MaxUnpacked + 1, "xl/styles.xml": 33 << 20, "xl/media/1.png": 1 << 63} {
		var out bytes.Buffer
		packer := zip.NewWriter(&out)
		_, err := packer.CreateRaw(&zip.FileHeader{Name: name, Method: zip.Deflate, UncompressedSize64: size})
		check(t, err)
		check(t, packer.Close())
		if got := outcome(parse(out.String(), asIs)); !matches(got, "!unpacks to more than the limit") {
			t.Errorf("%s: got %s", name, got)
		}
	}
}

func FuzzWorkbook(f *testing.F) {
	for cell := range cells {
		f.Add(row(words("id"), words("retail.sku"))+row(cell, cell), `[Red]"A"0\-0_);@`)
	}
	f.Fuzz(func(t *testing.T, rows, format string) {
		parts := bookParts(rows)
		parts["xl/styles.xml"] = strings.Replace(parts["xl/styles.xml"], "000000", html.EscapeString(format), 1)
		list, err := parse(archive(t, parts), asIs)
		if err == nil && len(list.Rows) == 0 || err != nil && (fault.KindOf(err) != fault.Input || cure(err) == "") {
			t.Errorf("got %v, %v", list, err)
		}
	})
}

// BenchmarkWorkbook100000 reads four columns, with the texts in a shared table as spreadsheets save them.
// Run it alone, with -benchtime 1x, for the peak of memory to be its own.
func BenchmarkWorkbook100000(b *testing.B) {
	const rows = 100_000
	content := largeWorkbook(b, rows)
	debug.FreeOSMemory()
	_ = os.WriteFile("/proc/self/clear_refs", []byte("5"), 0) // restarts the peak, on Linux
	for b.Loop() {
		list, err := idlist.Parse(idlist.Source{Content: content}, idlist.Checks{})
		check(b, err)
		if len(list.Rows) != rows {
			b.Fatalf("read %d rows", len(list.Rows))
		}
	}
	status, _ := os.ReadFile("/proc/self/status")
	if peak := regexp.MustCompile(`VmHWM:\s*(\d+) kB`).FindSubmatch(status); peak != nil {
		kB, _ := strconv.ParseFloat(string(peak[1]), 64)
		b.ReportMetric(kB*1024/1e6, "peak-RSS-MB")
	}
}

func largeWorkbook(t testing.TB, count int) string {
	var rows, texts strings.Builder
	for _, text := range []string{"epc", "retail.sku", "retail.price", "note", "boxed, blue"} {
		fmt.Fprintf(&texts, "<si><t>%s</t></si>", text)
	}
	const cells = `<row r="%[1]d" spans="1:4"><c r="A%[1]d" t="s"><v>%[2]d</v></c><c r="B%[1]d" t="s"><v>%[3]d</v></c>` +
		`<c r="C%[1]d"%[4]s><v>%[5]d</v></c><c r="D%[1]d" t="s"><v>%[6]d</v></c></row>`
	fmt.Fprintf(&rows, cells, 1, 0, 1, ` t="s"`, 2, 3)
	for i := range count {
		fmt.Fprintf(&texts, "<si><t>3074257BF7194E40%08X</t></si><si><t>SKU-%[1]d</t></si>", i)
		fmt.Fprintf(&rows, cells, i+2, 5+2*i, 6+2*i, "", i, 4)
	}
	parts := bookParts(rows.String())
	parts["xl/sharedStrings.xml"] = "<sst" + mainNamespace + ">" + texts.String() + "</sst>"
	return archive(t, parts)
}
