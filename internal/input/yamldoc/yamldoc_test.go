package yamldoc_test

import (
	"fmt"
	"reflect"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/yamldoc"
)

func TestEmptyDocuments(t *testing.T) {
	for _, source := range []string{"", "\n \n", "# a comment\n", "---\n", "---\n...\n"} {
		if n, err := yamldoc.Parse("f", source); n != nil || err != nil {
			t.Errorf("%q gives %v, %v", source, n, err)
		}
	}
}

func TestAliasesAreExpandedAtTheirOwnLine(t *testing.T) {
	root, err := yamldoc.Parse("f", "---\na: &x {n: 1}\nb: *x\nc: {<<: *x, m: 2}\n---\n")
	if err != nil {
		t.Fatal(err)
	}
	if n := root.Content[3].Content[1]; n.Value != "1" || n.Line != 3 {
		t.Errorf("b.n is %q on line %d", n.Value, n.Line)
	}
	var got map[string]map[string]int
	want := map[string]map[string]int{"a": {"n": 1}, "b": {"n": 1}, "c": {"n": 1, "m": 2}}
	if err := root.Decode(&got); err != nil || !reflect.DeepEqual(got, want) {
		t.Errorf("decoded %v, %v", got, err)
	}
}

func TestLookAlikesPassWhereTheyAreMeant(t *testing.T) {
	var got []string
	root, err := yamldoc.Parse("f", "- 10\u00a0km # note:\u00a0far\n- '\u00a0'\n- \"“a”\"\n- Zoë’s\n")
	if err != nil {
		t.Fatal(err)
	}
	if err := root.Decode(&got); err != nil || !reflect.DeepEqual(got, []string{"10\u00a0km", "\u00a0", "“a”", "Zoë’s"}) {
		t.Errorf("decoded %q, %v", got, err)
	}
}

func nested(depth int) string { return strings.Repeat("[", depth) + strings.Repeat("]", depth) }

func list(items int) string { return "[" + strings.Repeat("a,", items) + "]" }

func aliasBomb() string {
	source := "l0: &l0 [a]\n"
	for i := 1; i < 14; i++ {
		source += fmt.Sprintf("l%d: &l%[1]d [%s]\n", i, strings.Repeat(fmt.Sprintf("*l%d,", i-1), 9))
	}
	return source
}

func TestDocumentsAtTheLimitsPass(t *testing.T) {
	for _, source := range []string{nested(yamldoc.MaxDepth), list(yamldoc.MaxNodes - 1), strings.Repeat("a", yamldoc.MaxSize)} {
		if n, err := yamldoc.Parse("f", source); n == nil || err != nil {
			t.Errorf("%.20q gives %v", source, err)
		}
	}
}

var mistakes = []struct{ source, want string }{
	{"a: 1\nb:\n  c: 1\n  'c': 2\n", `f:4: "c" is given twice, first on line 3`},
	{"a: 1\n---\nb: 2\n", "f:2: a second YAML document"},
	{"a: 1\n[b]: 2\n", "f:2: a key must be a name"},
	{"a: 1\nb: !urgent repair\n", "f:2: YAML tags"},
	{"a:\n\tb: 1\nc: 2\n", "f:2: the line is indented with a tab"},
	{"```yaml\na: 1\n```\n", "f:1: the line is a Markdown code fence"},
	{"a:\u00a0b\n\n# c\nd: 1\n", `f:1: "a:\u00a0b" has a no-break`},
	{"a: 1\nb:\u00a02\nc: 1\n", `f:2: "b:\u00a02" has a no-break`},
	{"a:\n\u00a0\u00a0b: 1\n", `f:2: "\u00a0\u00a0b" has a no-break`},
	{"a: b\u00a0\n", `f:1: "b\u00a0" has a no-break`},
	{"a: 1\nb: “c”\n", `f:2: "“c”" is in curly quotes`},
	{"a: b: c\nd: 1\n", "f:1: not valid YAML: mapping values"},
	{"a: 'open\nb: 1\nc: 2\n", "f:1: not valid YAML"},
	{"a: 1\nb: {c: 1\nd: 2\ne: 3\n", "f:2: not valid YAML"},
	{"a:\n  b: [1,\n    2]\n  c: 1\n  d: 1\n e: 1\nf: 1\n", "f:6: not valid YAML"},
	{"a: 1\nb: 2\nc: *x\nd: 1\n", "f:3: not valid YAML: unknown anchor"},
	{"a: 1\nb: \x1b[2J\nc: 1\n", "f:2: not valid YAML: control characters"},
	{"a: 1\nb: &x [*x]\n", "f:2: lists and mappings nest deeper than the limit of 16"},
	{nested(yamldoc.MaxDepth + 1), "f:1: lists and mappings nest deeper"},
	{nested(50_000), "f:1: not valid YAML: exceeded max depth"},
	{list(yamldoc.MaxNodes), "f:1: with aliases expanded, the file passes the limit of 25000 values"},
	{aliasBomb(), "f:6: with aliases expanded, the file passes the limit of 25000 values"},
	{"a: &x " + strings.Repeat("x", 50_000) + "\nb: [*x, *x]", "f:2: with aliases expanded, the file passes the limit of 128 KiB"},
	{strings.Repeat("#", yamldoc.MaxSize+1), "f:1: the file is larger than the limit of 128 KiB"},
}

func TestMistakesNameTheirLine(t *testing.T) {
	for _, m := range mistakes {
		_, err := yamldoc.Parse("f", m.source)
		if fault.KindOf(err) != fault.Input || !strings.HasPrefix(err.Error(), m.want) || fault.HintOf(err) == "" {
			t.Errorf("%.40q gives %v; want %s", m.source, err, m.want)
		}
	}
}

func BenchmarkRefusal(b *testing.B) {
	for name, source := range map[string]string{
		"aliases": aliasBomb(),
		"nesting": nested(50_000),
		"values":  list(65_000),
		"syntax":  strings.Repeat("- a\n", 32_000) + "}",
	} {
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := yamldoc.Parse("f", source); err == nil {
					b.Fatal("accepted")
				}
			}
		})
	}
}
