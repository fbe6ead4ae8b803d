package class_test

import (
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func assign(args ...string) []class.Assignment { return must(class.ParseAssignments(args)) }

// contents reads every field of an image as a method that returns them all would.
func contents(c *class.Class, image []byte) (class.Result, error) {
	parsed, err := protocol.ParseImage(image)
	if err != nil {
		return nil, err
	}
	var items []protocol.Item
	for _, f := range parsed.Fields {
		items = append(items, f.Item())
	}
	return c.Result("", protocol.EncodeItems(items))
}

func TestParseAssignments(t *testing.T) {
	equal(t, assign("a=b=c", "d=", "e= f "), []class.Assignment{{Name: "a", Value: "b=c"}, {Name: "d"}, {Name: "e", Value: " f "}})
	for _, arg := range []string{"battery", "=1", ""} {
		_, err := class.ParseAssignments([]string{arg})
		refused(t, err, `"`+arg+`" is not NAME=VALUE`)
	}
}

func TestImageHoldsItsValues(t *testing.T) {
	c := every()
	for args, want := range map[string]string{
		"notes=":                  `{"label":"","key":"","count":0,"small":0,"open":false,"until":"1970-01-01T00:00:00Z","notes":[]}`,
		"label= 007 ":             `"label":" 007 "`,
		"label=$now":              `"label":"$now"`,
		"key=0A:1b ff":            `"key":"0a1bff"`,
		"small= 0255":             `"small":255`,
		"open=TRUE":               `"open":true`,
		"until=1s":                `"until":"` + (protocol.TimeOf(now) + 1).String() + `"`,
		"notes=a|notes=[new] b":   `"notes":["a","[new] b"]`,
		`notes= ["", "[a]"]`:      `"notes":["","[a]"]`,
		`notes=["a"]|notes=b, ,c`: `"notes":["a","b, ,c"]`,

		"count=18446744073709551615": `"count":18446744073709551615`,
	} {
		image := must(c.Image(assign(strings.Split(args, "|")...), now, false))
		if got := string(must(must(contents(c, image)).MarshalJSON())); !strings.Contains(got, want) {
			t.Errorf("%s gives %s, want %s", args, got, want)
		}
	}
}

func TestKeepFlagsTheFieldsNotNamed(t *testing.T) {
	c := every()
	for keep, want := range map[bool][]string{true: {"key", "count", "open", "until"}, false: nil} {
		var kept []string
		for _, f := range must(protocol.ParseImage(must(c.Image(assign("label=", "small=0", "notes=[]"), now, keep)))).Fields {
			if f.Keep {
				kept = append(kept, c.FieldName(f.ID))
			}
		}
		equal(t, kept, want)
	}
	equal(t, c, every())
}

func TestValuesThatDoNotFit(t *testing.T) {
	c := every()
	for arg, want := range map[string]string{
		"lable=a":                         `class every has no field "lable" (did you mean "label"?)`,
		"label=ééééé":                     `field label: "ééééé" is 10 bytes in UTF-8, over the limit of 8`,
		"label=caf\xe9":                   `field label: "caf\xe9" is not UTF-8`,
		"key=xy":                          `field key: "xy" is not hex`,
		"key=" + strings.Repeat("00", 17): `field key: "` + strings.Repeat("00", 17) + `" is 17 bytes, over the limit of 16`,
		"small=256":                       `field small: "256" is over the limit of 255 for a uint of size 1`,
		"count=18446744073709551616":      `field count: "18446744073709551616" is over the limit of 18446744073709551615`,
		"small=":                          `field small: "" is not a whole number from 0 to 255`,
		"small=-1":                        `field small: "-1" is not a whole number`,
		"count=1.000":                     `field count: "1.000" is not a whole number`,
		"count=3.07E+23":                  `field count: "3.07E+23" is not a whole number`,
		"open=2":                          `field open: "2" is not a bool`,
		"until=01/02/2024":                `field until: "01/02/2024" is ambiguous`,
		"notes=seventeen letters":         `field notes: "seventeen letters" is 17 bytes`,
		`notes=["a","b","c"]`:             `field notes: "[\"a\",\"b\",\"c\"]" makes 3 entries, over the limit of 2`,
		"notes=[a,b]":                     `field notes: "[a,b]" looks like a list`,
		"notes=[null]":                    `field notes: "[null]" looks like a list`,
		`notes=["a"`:                      `field notes: "[\"a\"" looks like a list`,
		"notes=[\"\xe9\"]":                `field notes: "[\"\xe9\"]" is not UTF-8`,
	} {
		values := assign(arg)
		_, err := c.Image(values, now, false)
		refused(t, err, want)
		refused(t, c.CheckValue(values[0].Name, values[0].Value, now), want)
	}
	_, err := c.Image(assign("label=a", "label=a"), now, false)
	refused(t, err, "field label is given twice")
	_, err = c.Image(assign("notes=a", "notes=b", "notes=c"), now, false)
	refused(t, err, `field notes: "c" makes 3 entries`)
	refused(t, c.CheckField("Label"), `class every has no field "Label" (did you mean "label"?)`)
	equal(t, []error{c.CheckField("label"), c.CheckValue("notes", "a", now)}, []error{nil, nil})
	equal(t, c, every())
}

func TestArguments(t *testing.T) {
	c := every()
	want := protocol.EncodeItems([]protocol.Item{item("n", protocol.Uint, "\x07"), item("note", protocol.Text, "[a]")})
	equal(t, must(c.Arguments("move", assign("n=7", "note=[a]"), now)), want)
	equal(t, must(c.Arguments("move", assign("note=[a]", "n=007"), now)), want)
	equal(t, len(must(c.Arguments("peek", nil, now))), 0)
	for call, want := range map[string]string{
		"mvoe":                    `class every has no method "mvoe" (did you mean "move"?)`,
		"move n=1":                "method move needs the argument note",
		"move n=1 notes=a":        `method move has no argument "notes" (did you mean "note"?)`,
		"move n=1 n=1":            "argument n is given twice",
		"move n=256 note=a":       `argument n: "256" is over the limit of 255`,
		"move n=1 note=123456789": `argument note: "123456789" is 9 bytes in UTF-8, over the limit of 8`,
		"stamp now=1d":            `method stamp has no argument "now"`,
	} {
		words := strings.Fields(call)
		_, err := c.Arguments(words[0], assign(words[1:]...), now)
		refused(t, err, want)
	}
}

func BenchmarkImage(b *testing.B) {
	c, values := must(class.Load("../../../configs/classes/service.yaml")), assign("serial=TV-0042", "warranty=2031-05-01")
	b.ReportAllocs()
	for b.Loop() {
		must(c.Image(values, now, false))
	}
}
