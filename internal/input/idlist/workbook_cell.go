package idlist

import (
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/xuri/excelize/v2"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A workbook stores a number apart from how it is shown. A list needs some of the look: the zeros of
// 000123, and that 46825 is a day. It does not need a currency or a locale's separators.

// A numberFormat is what matters of a cell's look.
type numberFormat struct {
	isDate       bool
	isScientific bool
	mask         []string // for formats such as 000000 and "AB"00-00: the text around each digit
}

// formats reads a workbook's styles as they are needed.
type formats struct {
	file     *excelize.File
	from1904 bool // the workbook counts its days as early Macs did
	known    map[int32]numberFormat
}

func newFormats(file *excelize.File) *formats {
	f := &formats{file: file, known: map[int32]numberFormat{}}
	properties, _ := file.GetWorkbookProps() // the survey has read this part already
	f.from1904 = properties.Date1904 != nil && *properties.Date1904
	return f
}

func (f *formats) of(style int32) numberFormat {
	format, known := f.known[style]
	if !known {
		format = f.read(int(style))
		f.known[style] = format
	}
	return format
}

// read does not use excelize's GetStyle, which takes some formats for others that only resemble them.
func (f *formats) read(style int) numberFormat {
	styles := f.file.Styles
	if styles == nil || styles.CellXfs == nil || style < 0 || style >= len(styles.CellXfs.Xf) || styles.CellXfs.Xf[style].NumFmtID == nil {
		return numberFormat{}
	}
	id := *styles.CellXfs.Xf[style].NumFmtID
	if styles.NumFmts != nil {
		for _, custom := range styles.NumFmts.NumFmt {
			if custom.NumFmtID == id {
				return parseFormat(custom.FormatCode)
			}
		}
	}
	// The built-in formats, from ECMA-376 part 1, 18.8.30.
	isDate := 14 <= id && id <= 22 || 27 <= id && id <= 36 || 45 <= id && id <= 47 || 50 <= id && id <= 58 || 71 <= id && id <= 81
	return numberFormat{isDate: isDate, isScientific: id == 11 || id == 48}
}

// formatPart matches one part of a format's code: quoted or escaped text, a note in brackets, padding, or a symbol.
var formatPart = regexp.MustCompile(`"[^"]*"|\\.|\[[^\]]*\]|[_*].|(?i:general)|.`)

// parseFormat reads the section of a format's code that is for positive numbers.
func parseFormat(code string) numberFormat {
	var symbols string
	mask := []string{""}
	for _, part := range formatPart.FindAllString(code, -1) {
		if part == ";" {
			break
		}
		last := &mask[len(mask)-1]
		switch {
		case part == "0":
			mask = append(mask, "")
		case part[0] == '"' || part[0] == '\\':
			*last += strings.Trim(strings.TrimPrefix(part, `\`), `"`)
		case len(part) == 1 && strings.ContainsAny(part, "-: ()"):
			*last += part
		case len(part) == 1:
			symbols += strings.ToLower(part)
		}
	}
	format := numberFormat{isDate: strings.ContainsAny(symbols, "ymdhs"), isScientific: strings.Contains(symbols, "e")}
	// A single 0 pads nothing, and the text beside it is a unit.
	if symbols == "" && len(mask) > 2 {
		format.mask = mask
	}
	return format
}

// render returns a cell's raw value as a list in text would have it, and any flaw in it.
func (f *formats) render(raw string, n note) (string, error) {
	switch n.kind {
	case uncomputedCell:
		return "", fault.New(fault.Input, "the cell is a formula whose result was not saved").Hint("open the workbook in a spreadsheet, recalculate it and save it")
	case errorCell:
		return raw, fault.New(fault.Input, "the cell shows the error %s", text.Quote(raw)).Hint("mend its formula, or type the value")
	case booleanCell:
		return strconv.FormatBool(raw != "0"), nil
	case isoDateCell:
		return strings.TrimSuffix(raw, "T00:00:00"), nil
	}

	number, err := strconv.ParseFloat(text.Trim(raw), 64)
	if err != nil || math.IsNaN(number) {
		return raw, fault.New(fault.Input, "the cell's number %s is damaged", text.Quote(raw)).Hint("type the value again")
	}
	format := f.of(n.style)
	switch {
	case format.isDate:
		return f.renderDate(raw, number)
	case math.Abs(number) >= 1e15:
		return raw, fault.New(fault.Input, "the number %s has been rounded: a spreadsheet keeps only %d digits", text.Quote(raw), spreadsheetDigits).
			Hint(tagid.FormatAsText)
	}
	// Fifteen digits drop the noise of binary fractions, as a spreadsheet's display does.
	number, _ = strconv.ParseFloat(strconv.FormatFloat(number, 'g', spreadsheetDigits, 64), 64)
	plain := strconv.FormatFloat(number, 'f', -1, 64)
	switch {
	case format.isScientific:
		return plain, fault.New(fault.Input, "the number %s is shown with an exponent, which is what a spreadsheet makes of hex such as 12E4", plain).
			Hint(tagid.FormatAsText)
	case format.mask != nil && tagid.IsDigits(plain):
		return fillMask(format.mask, plain), nil
	}
	return plain, nil
}

// renderDate writes a day as 2028-03-14. A time of day follows without a zone, since a workbook has none.
func (f *formats) renderDate(raw string, days float64) (string, error) {
	const lastDay = 2_958_465 // 9999-12-31
	when, err := excelize.ExcelDateToTime(min(days, lastDay), f.from1904)
	if err != nil || days < 1 || days > lastDay {
		return raw, fault.New(fault.Input, "the cell is shown as a date or a time, but its number %s is no day", text.Quote(raw)).
			Hint("format the column as text, and enter the value again")
	}
	if days == math.Trunc(days) {
		return when.Format(time.DateOnly), nil
	}
	return when.Format("2006-01-02T15:04:05"), nil
}

// fillMask puts digits between the mask's texts, from the right. Those left over go in the first place.
func fillMask(mask []string, digits string) string {
	places := len(mask) - 1
	digits = strings.Repeat("0", max(places-len(digits), 0)) + digits
	extra := len(digits) - places
	var out strings.Builder
	out.WriteString(mask[0] + digits[:extra])
	for i, after := range mask[1:] {
		out.WriteByte(digits[extra+i])
		out.WriteString(after)
	}
	return out.String()
}
