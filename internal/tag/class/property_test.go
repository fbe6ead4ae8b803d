package class_test

import (
	"encoding/hex"
	"encoding/json"
	"fmt"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// checkSound checks what holds for every class: a tag takes its image, its constants fit their
// fields, and its definition gives it back.
func checkSound(t *testing.T, c *class.Class) {
	t.Helper()
	raw := must(c.Image(nil, now, true))
	image, err := protocol.ParseImage(raw)
	if err != nil || len(raw) != c.Size() || len(raw) > protocol.MaxObjectSize {
		t.Fatalf("an image of %d bytes gives %v for\n%s", len(raw), err, c.Definition())
	}
	for _, m := range image.Methods {
		for _, g := range m.Groups {
			for _, s := range g.Steps {
				if s.Source == protocol.FromConstant && !image.Fields[g.Field].Fits(s.Constant) {
					t.Fatalf("constant %x does not fit in\n%s", s.Constant, c.Definition())
				}
			}
		}
	}
	again, err := class.Parse("definition", c.Definition())
	if err != nil {
		t.Fatalf("%v in\n%s", err, c.Definition())
	}
	again.Issuer = c.Issuer
	equal(t, again, c)
}

// A generator makes classes that are mostly valid, and values that always fit.
type generator struct{ *rand.Rand }

func pick[T any](g generator, from ...T) T { return from[g.IntN(len(from))] }

func (g generator) text(size int) string {
	s := ""
	for range g.IntN(size + 1) {
		if r := pick(g, "a", " ", "$", "é", "😀", `"`, `\`, "\n", "\x00", "#", "[", "]", ": "); len(s)+len(r) <= size {
			s += r
		}
	}
	return s
}

// value returns a value as a Result holds it.
func (g generator) value(typ string, size int) any {
	switch typ {
	case "bytes":
		return hex.EncodeToString([]byte(g.text(size)))
	case "uint":
		return g.Uint64() >> (64 - g.IntN(8*size+1))
	case "bool":
		return g.IntN(2) == 1
	case "time":
		return protocol.Time(g.Uint32()).String()
	}
	return g.text(size)
}

func (g generator) field(name string) (class.Field, string) {
	f := class.Field{Name: name, Type: pick(g, "text", "bytes", "uint", "bool", "time", "log")}
	switch f.Type {
	case "text", "bytes":
		f.Size = pick(g, 1, 16, 17, 40, 258, 300)
	case "uint":
		f.Size = 1 + g.IntN(8)
	case "log":
		f.Size, f.Entries = pick(g, 1, 9, 64), pick(g, 1, 3, 8, 255)
		return f, fmt.Sprintf("type: log, size: %d, entries: %d, rolling: %v", f.Size, f.Entries, g.value("bool", 0))
	default:
		return f, "type: " + f.Type
	}
	return f, fmt.Sprintf("type: %s, size: %d", f.Type, f.Size)
}

func (g generator) step(f class.Field) string {
	op := pick(g, "require", "set")
	operand := fmt.Sprint(g.value(f.Type, f.Size))
	if strings.HasPrefix(operand, "$") {
		operand = "$" + operand
	}
	operands := []string{operand, "$" + f.Type + pick(g, "-a", "-b")}
	switch {
	case f.Type == "log":
		op = "append"
	case f.Type == "uint":
		op = pick(g, op, "add", "subtract")
	case f.Type == "time":
		operands = append(operands, "$now")
	case f.Type == "bytes" && f.Size >= 16:
		operands = append(operands, "$caller")
	}
	return fmt.Sprintf("    - %s: {%s: %s}\n", op, f.Name, must(json.Marshal(pick(g, operands...))))
}

func (g generator) source() string {
	var fields []class.Field
	source := "name: random\nfields:\n"
	for i := range 1 + g.IntN(12) {
		f, keys := g.field(fmt.Sprint(pick(g, "", "_", "f-", "1e"), i))
		fields = append(fields, f)
		source += fmt.Sprintf("  %s: {%s}\n", f.Name, keys)
	}
	source += "methods:\n"
	for i := range 1 + g.IntN(3) {
		source += fmt.Sprintf("  m%d:\n", i)
		for range g.IntN(6) {
			source += g.step(pick(g, fields...))
		}
		var names []string
		for _, index := range g.Perm(len(fields))[:1+g.IntN(len(fields))] {
			names = append(names, fields[index].Name)
		}
		source += "    - return: [" + strings.Join(names, ", ") + "]\n"
	}
	return source
}

// object returns assignments to all of c's fields, and what reading them must give.
func (g generator) object(c *class.Class) (values []class.Assignment, want class.Result) {
	for _, f := range c.Fields {
		value := g.value(f.Type, f.Size)
		typed := fmt.Sprint(value)
		if f.Type == "log" {
			entries := make([]string, g.IntN(f.Entries+1))
			for i := range entries {
				entries[i] = g.text(f.Size)
			}
			value, typed = entries, string(must(json.Marshal(entries)))
		}
		values = append(values, class.Assignment{Name: f.Name, Value: typed})
		want = append(want, class.Value{Name: f.Name, Value: value})
	}
	return values, want
}

// checkCall checks that a tag would take the arguments for each step of the method.
func (g generator) checkCall(t *testing.T, c *class.Class, image *protocol.Image, m class.Method) {
	t.Helper()
	var values []class.Assignment
	for _, a := range m.Arguments {
		values = append(values, class.Assignment{Name: a.Name, Value: fmt.Sprint(g.value(a.Type, a.Size))})
	}
	raw, compiled := must(c.Arguments(m.Name, values, now)), image.Method(protocol.NewMethodID(m.Name))
	items, ok := protocol.ParseItems(raw)
	ok = ok && len(items) == compiled.Arguments && len(raw) <= protocol.MaxArguments
	for _, group := range compiled.Groups {
		f := image.Fields[group.Field]
		for _, s := range group.Steps {
			ok = ok && (s.Source != protocol.FromArgument || slices.ContainsFunc(items, func(it protocol.Item) bool {
				return it.ID == s.Argument && it.Kind == f.Kind.Operand() && f.Fits(it.Value)
			}))
		}
	}
	if !ok {
		t.Fatalf("a tag would refuse %x for %s of\n%s", raw, m.Name, c.Definition())
	}
}

func TestRandomClasses(t *testing.T) {
	const rounds = 600
	g, accepted := generator{rand.New(rand.NewPCG(1, 2))}, 0
	for range rounds {
		source := g.source()
		c, err := class.Parse("random", source)
		if err != nil {
			if !strings.Contains(err.Error(), "bytes, over the limit of") {
				t.Fatalf("%v in\n%s", err, source)
			}
			continue
		}
		accepted++
		checkSound(t, c)
		values, want := g.object(c)
		image := must(c.Image(values, now, false))
		equal(t, len(image), c.Size())
		equal(t, must(contents(c, image)), want)
		for _, m := range c.Methods {
			g.checkCall(t, c, must(protocol.ParseImage(image)), m)
		}
	}
	if accepted < rounds/2 || accepted == rounds {
		t.Errorf("%d of %d classes were accepted: the generator no longer tries both sides of the limits", accepted, rounds)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(read("testdata/every.yaml"))
	f.Add(read("testdata/every.v1.yaml"))
	for _, m := range mistakes {
		if len(m.source) < 1000 {
			f.Add(m.source)
		}
	}
	located := regexp.MustCompile(`^f:[1-9]\d*: `)
	f.Fuzz(func(t *testing.T, source string) {
		c, err := class.Parse("f", source)
		if err == nil {
			checkSound(t, c)
			return
		}
		message := err.Error()
		if fault.KindOf(err) != fault.Input || fault.HintOf(err) == "" || !located.MatchString(message) || message != text.Escape(message) {
			t.Fatalf("%q lacks its kind, hint or line, or is not safe to show", message)
		}
	})
}
