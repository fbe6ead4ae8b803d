package class_test

import (
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf16"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

var now = time.Unix(0x0102030405, 0)

// must unwraps a result that the test's own input makes certain.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func every() *class.Class { return must(class.Load("testdata/every.yaml")) }

func read(path string) string { return must(text.ReadFile(path, 1<<20)) }

func equal(t *testing.T, got, want any) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got  %+v\nwant %+v", got, want)
	}
}

func refused(t *testing.T, err error, want string) {
	t.Helper()
	if fault.KindOf(err) != fault.Input || !strings.HasPrefix(err.Error(), want) || fault.HintOf(err) == "" {
		t.Errorf("got  %v\nwant %s, as bad input with a hint", err, want)
	}
}

func TestDescription(t *testing.T) {
	c := every()
	equal(t, []any{c.Name, c.PerObject, c.Issuer}, []any{"every", true, "city hall"})
	equal(t, c.Fields[5:], []class.Field{{Name: "until", Type: "time"}, {Name: "notes", Type: "log", Size: 16, Entries: 2, Rolling: true}})
	move, _ := c.Method("move")
	equal(t, move.Arguments, []class.Argument{{Name: "n", Type: "uint", Size: 1}, {Name: "note", Type: "text", Size: 8}})
	equal(t, c.Methods[0].Returns, []string{"until", "label"})
	equal(t, []bool{c.Methods[0].Writes, move.Writes, c.Methods[2].Writes}, []bool{true, true, false})
	if _, ok := c.Method(protocol.Rekey); ok {
		t.Error("a built-in method is among the class's")
	}
	equal(t, c.FieldName(protocol.NewFieldID("open")), "open")
	equal(t, c.FieldName(protocol.FieldID{0xde, 0xad, 0, 1}), "dead0001")
}

// Definitions are stored and signed: if this fails, the format needs a new version.
func TestDefinitionIsVersion1(t *testing.T) {
	golden := read("testdata/every.v1.yaml")
	equal(t, every().Definition(), golden)
	equal(t, must(class.Parse("stored", golden)).Definition(), golden)
}

func TestStepsAreGroupedByField(t *testing.T) {
	constant := func(op protocol.StepOp, value string) protocol.Step {
		return protocol.Step{Op: op, Constant: []byte(value)}
	}
	image := must(protocol.ParseImage(must(every().Image(nil, now, false))))
	equal(t, image.Methods[0], protocol.Method{
		ID: protocol.NewMethodID("stamp"),
		Groups: []protocol.Group{
			{Field: 0, Steps: []protocol.Step{constant(protocol.StepSet, "1e5")}},
			{Field: 1, Steps: []protocol.Step{constant(protocol.StepSet, "\x0a\x1b"), {Op: protocol.StepSet, Source: protocol.FromCaller}}},
			{Field: 2, Steps: []protocol.Step{constant(protocol.StepRequire, "\x0c")}},
			{Field: 4, Steps: []protocol.Step{constant(protocol.StepRequire, "\x00")}},
			{Field: 5, Steps: []protocol.Step{
				constant(protocol.StepSet, string(protocol.TimeOf(time.Date(2031, 5, 1, 0, 0, 0, 0, time.UTC)).Append(nil))),
				{Op: protocol.StepSet, Source: protocol.FromClock},
			}},
			{Field: 6, Steps: []protocol.Step{constant(protocol.StepAppend, `$5 für "Zoë"`)}},
		},
		Returns: []int{0, 5},
	})
	equal(t, image.Methods[1].Arguments, 2)
	equal(t, image.Methods[1].Groups[2], protocol.Group{Field: 3, Steps: []protocol.Step{
		{Op: protocol.StepSubtract, Source: protocol.FromArgument, Argument: protocol.NewFieldID("n")},
	}})
}

func TestTextIsNeverReinterpreted(t *testing.T) {
	for _, word := range []string{"0012", "1e5", "no", "null", "~", "2031-05-01", "0x1F", "1_000", ".inf"} {
		c := must(class.Parse("f", "name: x\nfields: {t: {type: text, size: 10}}\nmethods: {m: [set: {t: "+word+"}]}"))
		image := must(protocol.ParseImage(must(c.Image(nil, now, false))))
		equal(t, string(image.Methods[0].Groups[0].Steps[0].Constant), word)
	}
}

func TestFilesAsPeopleSaveThem(t *testing.T) {
	source := read("testdata/every.yaml")
	crlf := strings.ReplaceAll(source, "\n", "\r\n")
	for name, content := range map[string][]byte{
		"with a mark":     []byte("\ufeff" + source),
		"CRLF":            []byte(crlf),
		"blank lines":     []byte("\n \n" + strings.ReplaceAll(source, "\n", " \n\n")),
		"from PowerShell": must(binary.Append(nil, binary.LittleEndian, utf16.Encode([]rune("\ufeff"+crlf)))),
	} {
		path := filepath.Join(t.TempDir(), name+".yaml")
		if err := os.WriteFile(path, content, 0o600); err != nil {
			t.Fatal(err)
		}
		equal(t, must(class.Load(path)), every())
	}
	_, err := class.Load("testdata/absent.yaml")
	refused(t, err, "cannot read testdata/absent.yaml")
}
