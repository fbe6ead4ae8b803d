package class_test

import (
	"fmt"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/tag/class"
)

const body = "fields: {a: {type: bool}}\nmethods: {m: [return: a]}\n"

// withField puts fields on line 4 on.
func withField(lines string) string {
	return "name: x\nfields:\n  a: {type: bool}\n  " + lines + "\nmethods: {m: [return: a]}\n"
}

// withSteps puts method m on line 4, and its steps from line 5 on.
func withSteps(steps ...string) string {
	return "name: x\nfields: {label: {type: text, size: 4}, n: {type: uint, size: 1}, at: {type: time}, key: {type: bytes, size: 15}, " +
		"notes: {type: log, size: 127, entries: 2}, wide: {type: text, size: 313}}\nmethods:\n  m:\n    - " + strings.Join(steps, "\n    - ")
}

// numbered repeats a format with the numbers from 1 to n.
func numbered(n int, format string) string {
	var b strings.Builder
	for i := range n {
		fmt.Fprintf(&b, format, i+1)
	}
	return b.String()
}

func flags(n int) string {
	return "name: x\nmethods: {m: [set: {" + numbered(n, "f%d: true, ") + "}]}\nfields:\n" + numbered(n, "  f%d: {type: bool}\n")
}

func methods(n int) string {
	return "name: x\nfields: {a: {type: bool}}\nmethods:\n" + numbered(n, "  m%d: [return: a]\n")
}

func additions(n int) string {
	return withSteps(strings.Repeat("add: {n: 1}\n    - ", n) + "return: n")
}

// sprawling has a small image, but a definition that repeats a long name 2,000 times.
func sprawling() string {
	name := strings.Repeat("n", 64)
	return "name: x\nfields: {" + name + ": {type: time}}\nmethods:\n" +
		numbered(8, "  m%d: ["+strings.Repeat("set: {"+name+": $now},", 200)+"]\n")
}

var mistakes = []struct{ source, want string }{
	{"# nothing\n", "f:1: the class file is empty"},
	{"id,serial\n1,2\n", "f:1: a class file must be a mapping"},
	{body, "f:1: the class has no name"},
	{"name: x\nfields: {a: {type: bool}}", "f:1: the class has no methods"},
	{"name: x\nfeilds: {}", `f:2: unknown key "feilds" (did you mean "fields"?)`},
	{"name: x\nfields:\nmethods:", "f:2: fields must be a mapping with at least one entry"},
	{"events: []\nversion: 3\n", "f:2: the class is in format version 3, which is newer"},
	{"version: 0\n", `f:1: the version is "0"`},
	{body + "name:", "f:3: the name has no value"},
	{body + "name: [x]", "f:3: the name must be a single value"},
	{body + "name: Ticket", `f:3: "Ticket" is not a valid class name`},
	{body + "name: a.b", `f:3: "a.b" is not a valid class name`},
	{body + "name: a/b", `f:3: "a/b" is not a valid class name`},
	{body + "name: -a", `f:3: "-a" is not a valid class name`},
	{body + "name: " + strings.Repeat("a", 65), `f:3: the class name "` + strings.Repeat("a", 64) + `"... has 65 characters, over the limit of 64`},
	{body + "name: manager", "f:3: the class name manager is reserved"},
	{body + "name: x\nkeys: per_object", `f:4: unknown kind of keys "per_object" (did you mean "per-object"?)`},
	{body + "name: x\nissuer: [a, b]", "f:4: the issuer must be one domain"},

	{withField("a: {type: time}"), `f:4: "a" is given twice, first on line 3`},
	{withField("B: {type: time}"), `f:4: "B" is not a valid field name`},
	{withField("b: bool"), "f:4: field b must be a mapping"},
	{withField("b: {size: 1}"), "f:4: field b has no type"},
	{withField("b: {type: txet}"), `f:4: unknown type "txet" (did you mean "text"?)`},
	{withField("b: {type: text, sise: 1}"), `f:4: unknown key "sise" (did you mean "size"?)`},
	{withField("b: {type: text, size:1}"), `f:4: "size:1" lacks a space after the colon`},
	{withField("b: {type: text}"), "f:4: field b is of type text, which needs size"},
	{withField("b: {type: log, size: 1}"), "f:4: field b is of type log, which needs entries"},
	{withField("b: {type: time, size: 5}"), "f:4: field b is of type time, which takes no size"},
	{withField("b: {type: text, size: 5, entries: 1}"), "f:4: field b is of type text, which takes no entries"},
	{withField("b: {type: bool, rolling: true}"), "f:4: field b is of type bool, and only a log is rolling"},
	{withField("b: {type: log, size: 1, entries: 1, rolling: maybe}"), `f:4: rolling of field b: "maybe" is not a bool`},
	{withField("b:\n    type: uint\n    size: 9"), `f:6: size of field b is "9", but must be from 1 to 8`},
	{withField("b: {type: text, size: 1e2}"), `f:4: size of field b is "1e2", but must be from 1 to 8192`},
	{withField("b: {type: log, size: 1, entries: 256}"), `f:4: entries of field b is "256", but must be from 1 to 255`},
	{withField("b: {type: log, size: 100, entries: 100}"), "f:4: field b takes 10202 bytes, over the limit of 8192"},
	{withField("b: {type: text, size: 8158}"), "f:4: an object takes 8193 bytes, over the limit of 8192; its largest part is b, with 8169"},
	{withField("f30974: {type: bool}\n  f91532: {type: bool}"), "f:5: the fields f30974 and f91532 have the same id"},
	{flags(33), "f:36: the class has 33 fields, over the limit of 32"},

	{methods(33), "f:36: the class has 33 methods, over the limit of 32"},
	{methods(1) + "  delete: [return: a]", "f:5: the method name delete is reserved"},
	{methods(1) + "  m2: {return: a}", "f:5: method m2 must be a list"},
	{withSteps("admit"), "f:5: a step must be a mapping"},
	{withSteps("subtrat: {n: 1}"), `f:5: unknown step "subtrat" (did you mean "subtract"?)`},
	{withSteps("require: {n: 1}\n      set: {n: 2}"), `f:6: "set" is in the same step as require`},
	{withSteps("set: [n]"), "f:5: set must be a mapping"},
	{withSteps("return: n", "set: {n: 1}"), "f:6: set comes after return"},
	{withSteps("return: []"), "f:5: return must be a list with at least one item"},
	{withSteps("return: [n, n]"), "f:5: field n is returned twice"},
	{withSteps("return: [lable]"), `f:5: unknown field "lable" (did you mean "label"?)`},
	{withSteps("append: {note: a}"), `f:5: unknown field "note" (did you mean "notes"?)`},
	{withSteps("add: {label: 1}"), "f:5: add does not work on field label, which is of type text"},
	{withSteps("set: {notes: a}"), "f:5: set does not work on field notes"},
	{withSteps("set: {label: }"), "f:5: field label has no value"},
	{withSteps("set: {label: Zoës}"), `f:5: field label: "Zoës" is 5 bytes in UTF-8, over the limit of 4`},
	{withSteps("set: {n: 256}"), `f:5: field n: "256" is over the limit of 255`},
	{withSteps("set: {at: 90d}"), `f:5: field at: "90d" depends on when it is read`},
	{withSteps("set: {key: $caller}"), "f:5: $caller needs a bytes field of size 16 or more"},
	{withSteps("set: {wide: $caller}"), "f:5: $caller needs a bytes field"},
	{withSteps("set: {n: $now}"), "f:5: $now needs a time field"},
	{withSteps("set: {at: $Now}"), `f:5: "$Now" is not a valid argument name (did you mean "$now"?)`},
	{withSteps("set: {label: $}"), `f:5: "$" is not a valid argument name`},
	{withSteps("set: {n: $v}", "set: {label: $v}"), "f:6: argument $v is used as text here, but as uint before"},
	{withSteps("set: {n: $f30974}", "set: {at: $f91532}"), "f:6: the arguments f30974 and f91532 have the same id"},
	{withSteps("append: {notes: a}", "append: {notes: b}", "set: {n: 1}"), "f:4: method m writes up to 261 bytes, over the limit of 260"},
	{withSteps("require: {wide: $w, n: $n}"), "f:4: the arguments of method m take up to 328 bytes, over the limit of 320"},
	{flags(17), "f:2: method m has steps on 17 fields, over the limit of 16"},
	{additions(256), "f:4: method m has 256 steps on field n, over the limit of 255"},
	{sprawling(), "f:1: written out in full the class takes"},
}

func TestMistakesNameTheirLine(t *testing.T) {
	for _, m := range mistakes {
		_, err := class.Parse("f", m.source)
		refused(t, err, m.want)
	}
}

func TestClassesAtTheLimitsPass(t *testing.T) {
	for _, source := range []string{
		withField("b: {type: text, size: 8157}"),
		withField("b: {type: log, size: 1, entries: 255}" + numbered(30, "\n  f%d: {type: uint, size: 8}")),
		withSteps("append: {notes: a}", "append: {notes: b}"),
		withSteps("require: {wide: $w}"),
		flags(16), methods(32), additions(255),
	} {
		checkSound(t, must(class.Parse("f", source)))
	}
}
