package class_test

import (
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const passFields = "name: pass\nfields: {until: {type: time}, left: {type: uint, size: 1}, note: {type: text, size: 8}}\n"

func imageOf(t *testing.T, c *class.Class) *protocol.Image {
	t.Helper()
	return must(protocol.ParseImage(must(c.Image(nil, time.Time{}, false))))
}

func TestComparisonsAndUnownedMethods(t *testing.T) {
	c := must(class.Parse("pass", passFields+`methods:
  enter:
    - require: {until: {after: $now, before: 2040-01-01}, left: {at-least: $count, at-most: 9}}
  read: [{return: note}]
unowned: read
`))
	want := `version: 2
name: pass
keys: shared
fields:
  until: {type: time}
  left: {type: uint, size: 1}
  note: {type: text, size: 8}
methods:
  enter:
    - require: {until: {after: $now}}
    - require: {until: {before: "2040-01-01T00:00:00Z"}}
    - require: {left: {at-least: $count}}
    - require: {left: {at-most: 9}}
  read:
    - return: [note]
unowned: [read]
`
	if got := c.Definition(); got != want {
		t.Fatalf("the definition is\n%s", got)
	}
	image := imageOf(t, must(class.Parse("stored", want)))
	var ops []protocol.StepOp
	for _, group := range image.Methods[0].Groups {
		for _, step := range group.Steps {
			ops = append(ops, step.Op)
		}
	}
	if !reflect.DeepEqual(ops, []protocol.StepOp{protocol.StepAfter, protocol.StepBefore, protocol.StepAtLeast, protocol.StepAtMost}) {
		t.Errorf("the steps are %v", ops)
	}
	if image.Methods[0].Unowned || !image.Methods[1].Unowned || c.Methods[0].Writes {
		t.Errorf("the methods are %+v", c.Methods)
	}
}

func TestBadComparisonsAndUnownedMethods(t *testing.T) {
	for source, want := range map[string]string{
		"methods: {m: [{require: {left: {before: 3}}}]}":      "pass:3: before does not work on field left, which is of type uint",
		"methods: {m: [{require: {until: {at-most: $now}}}]}": "at-most does not work on field until",
		"methods: {m: [{require: {note: {after: a}}}]}":       "after does not work on field note",
		"methods: {m: [{require: {left: {atleast: 3}}}]}":     `unknown comparison "atleast"`,
		"methods: {m: [{require: {left: {}}}]}":               "a comparison must be a mapping with at least one entry",
		"methods: {m: [{require: {left: {at-most: 256}}}]}":   "field left",
		"methods: {m: [{set: {left: {at-most: 3}}}]}":         "must be a single value",
		"methods: {m: [{return: left}]}\nunowned: [update]":   `pass:4: unknown method "update"`,
		"methods: {m: [{return: left}]}\nunowned: []":         "unowned must be a list with at least one item",
	} {
		_, err := class.Parse("pass", passFields+source)
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: %v, want %s", source, err, want)
		}
	}
}

func withFields(fields string) (*class.Class, error) {
	return class.Parse("card", "name: card\nfields: {holder: {type: text, size: 8}"+fields+"}\nmethods: {read: [{return: holder}]}")
}

func TestARenamedFieldKeepsItsID(t *testing.T) {
	c := must(withFields(", credit: {type: uint, size: 4, was: balance}"))
	c = must(class.Parse("stored", c.Definition()))
	id := imageOf(t, c).Fields[1].ID
	if id != protocol.NewFieldID("balance") || c.FieldName(id) != "credit" || !strings.HasPrefix(c.Definition(), "version: 2\n") {
		t.Errorf("the field is %v in\n%s", id, c.Definition())
	}
	_, err := withFields(", credit: {type: uint, size: 4, was: balance}, balance: {type: bool}")
	if err == nil || !strings.Contains(err.Error(), "credit and balance would be one field") {
		t.Errorf("taking the old name again: %v", err)
	}
}

func TestLikelyRenames(t *testing.T) {
	const balance, renamed = ", balance: {type: uint, size: 4}", ", credit: {type: uint, size: 4, was: balance}"
	for _, c := range []struct{ before, after, want string }{
		{balance, balance, ""},
		{balance, "", ""},
		{balance, ", vip: {type: bool}", ""},
		{balance, renamed, ""},
		{renamed, ", funds: {type: uint, size: 4, was: balance}", ""},
		{balance, ", credit: {type: uint, size: 8}", "balance>credit"},
		{renamed, ", credit: {type: uint, size: 4}", "balance>credit"},
		{renamed, ", funds: {type: uint, size: 4, was: credit}", "balance>funds"},
	} {
		got := ""
		for _, rename := range must(withFields(c.after)).LikelyRenames(must(withFields(c.before))) {
			got += rename.Old.NameOnTags() + ">" + rename.New.Name
		}
		if got != c.want {
			t.Errorf("from %q to %q: %q, want %q", c.before, c.after, got, c.want)
		}
	}
}
