package idlist

import (
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// header says where a row's parts are. Its zero value stands for one id a line.
type header struct {
	cells []string
	idColumns
	fields []int // one for each of List.Columns
}

// idColumns are where a table has its ids.
type idColumns struct {
	ids     []int  // more than one must agree in each row
	serials []int  // if there is one, ids hold GTINs
	key     string // "sscc", "grai" or "giai", if that is the heading of ids
	guessed bool   // ids is a column headed "id", which a database gives to its own numbers too
}

// The headings that are known, as heading gives them.
var (
	idHeadings     = []string{"id", "epc"}
	gtinHeadings   = []string{"gtin", "gtin14", "gtin13", "gtin12", "ean", "ean13", "upc"}
	serialHeadings = []string{"serial", "serialnumber", "serialno"}
)

// heading returns a header's cell in lower case.
func heading(cell string) string {
	name, _ := unwrap(cell)
	return strings.ToLower(name)
}

// bare also drops what stands between the words of a heading, as in "GTIN-14" and "Serial No.".
func bare(cell string) string { return betweenWords.Replace(heading(cell)) }

var betweenWords = strings.NewReplacer(" ", "", "-", "", "_", "", ".", "")

// columnsWhere returns the columns whose heading, in that form, is one of names.
func columnsWhere(cells []string, form func(string) string, names ...string) (columns []int) {
	for i, cell := range cells {
		if slices.Contains(names, form(cell)) {
			columns = append(columns, i)
		}
	}
	return columns
}

// A headerTest reports whether a row is the header.
type headerTest func(cells []string) bool

// headerTests returns the ways to know the header. The first that fits any row decides.
func (o Options) headerTests() []headerTest {
	hasIDs := func(cells []string) bool { return len(o.findIDs(cells).ids) > 0 }
	if o.IDColumn != "" || o.SerialColumn != "" {
		return []headerTest{hasIDs}
	}
	// A title may say "SSCC" above a header that says "id".
	saysID := func(cells []string) bool { return len(columnsWhere(cells, heading, idHeadings...)) > 0 }
	return []headerTest{saysID, hasIDs}
}

// findIDs returns no ids for a row that is no header.
func (o Options) findIDs(cells []string) idColumns {
	named := columnsWhere(cells, heading, heading(text.Trim(o.IDColumn)))
	gtins := columnsWhere(cells, bare, gtinHeadings...)
	serials := columnsWhere(cells, bare, serialHeadings...)
	if o.SerialColumn != "" {
		serials = columnsWhere(cells, heading, heading(text.Trim(o.SerialColumn)))
	}
	plain := columnsWhere(cells, heading, idHeadings...)

	switch {
	case o.SerialColumn != "" && len(serials) == 0:
		return idColumns{}
	case o.IDColumn != "" && (o.SerialColumn != "" || slices.Contains(gtinHeadings, bare(o.IDColumn))):
		return idColumns{ids: named, serials: serials}
	case o.IDColumn != "" && tagid.IsKeyName(bare(o.IDColumn)):
		return idColumns{ids: named, key: bare(o.IDColumn)}
	case o.IDColumn != "":
		return idColumns{ids: named}
	case o.SerialColumn != "":
		return idColumns{ids: gtins, serials: serials}
	case len(plain) > 0:
		return idColumns{ids: plain, guessed: len(columnsWhere(cells, heading, "id")) > 0}
	}

	// Otherwise the table must have just one GS1 key.
	var found []idColumns
	if len(gtins) > 0 && len(serials) > 0 {
		found = append(found, idColumns{ids: gtins, serials: serials})
	}
	for i, cell := range cells {
		if tagid.IsKeyName(heading(cell)) {
			found = append(found, idColumns{ids: []int{i}, key: heading(cell)})
		}
	}
	if len(found) != 1 {
		return idColumns{}
	}
	return found[0]
}

func (p *parser) readHeader(row record) {
	if row.err != nil {
		p.problems.add(row.line, row.err)
		return
	}
	if len(row.cells) == 0 {
		p.checkNoColumnIsNamed()
		return
	}
	p.header = header{cells: row.cells, idColumns: p.options.findIDs(row.cells)}

	columnOf := map[string]int{}
	for i, cell := range row.cells {
		if p.problems.full() {
			return
		}
		name, err := p.addColumn(i, cell)
		if err != nil {
			p.problems.add(row.line, fmt.Errorf("column %s: %w", text.Quote(cell), err))
			continue
		}
		first, twice := columnOf[name]
		if twice && name != "" {
			p.problems.addf(row.line, "remove or rename one of the columns", "columns %d and %d are both %s", first+1, i+1, text.Quote(name))
		}
		columnOf[name] = i
	}
}

// checkNoColumnIsNamed refuses a list without a header if the user expects one.
func (p *parser) checkNoColumnIsNamed() {
	o := p.options
	var wanted string
	switch {
	case o.IDColumn != "" && o.SerialColumn != "":
		wanted = "the headings " + text.Quote(o.IDColumn) + " and " + text.Quote(o.SerialColumn)
	case o.SerialColumn != "":
		wanted = `the headings "GTIN" and ` + text.Quote(o.SerialColumn)
	case o.IDColumn != "":
		wanted = "the heading " + text.Quote(o.IDColumn)
	default:
		return
	}
	p.problems.add(1, fault.New(fault.Input, "no row near the top has %s", wanted).Because(ReasonWhichColumn))
}

// addColumn returns the name that no other column may have, or "" for a column that is ignored.
func (p *parser) addColumn(i int, cell string) (string, error) {
	name, _ := unwrap(cell)
	isField := strings.Contains(strings.TrimRight(name, "."), ".") // "No." is no field
	switch {
	case slices.Contains(p.header.serials, i):
		return "serial", nil
	case slices.Contains(p.header.ids, i):
		return heading(cell), nil
	case name == "":
		p.list.Ignored = append(p.list.Ignored, fmt.Sprintf("column %d", i+1))
		return "", nil
	case !isField || p.checks.OnlyIDs:
		p.list.Ignored = append(p.list.Ignored, name)
		return "", nil
	}

	if p.checks.Column != nil {
		proper, err := p.checks.Column(name)
		if err != nil {
			return "", withHint(err, "name it CLASS.FIELD, or take the dot out of its heading to have it ignored")
		}
		name = proper
	}
	p.header.fields = append(p.header.fields, i)
	p.list.Columns = append(p.list.Columns, name)
	return name, nil
}

// checkTitles makes sure that no row was taken for a title, as when a sort has moved the header down.
// Only an id as long as the first row's counts, since a year or a date is hex too.
func (p *parser) checkTitles(titles []record) {
	if len(p.list.Rows) == 0 {
		return
	}
	for _, title := range titles {
		id, written, err := p.idAt(title, p.header.ids[0])
		if err != nil || len(id) != len(p.list.Rows[0].ID) || looksLikeDate(written) {
			continue
		}
		p.problems.addf(title.line, "move the header above every id, or remove the line if it is a title",
			"%s looks like an id, but is above the header", text.Quote(written))
	}
}
