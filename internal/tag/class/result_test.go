package class_test

import (
	"encoding/json"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

func item(name string, kind protocol.Kind, value string) protocol.Item {
	return protocol.Item{ID: protocol.NewFieldID(name), Kind: kind, Value: []byte(value)}
}

func encoded(items ...protocol.Item) []byte { return protocol.EncodeItems(items) }

// newer is what stamp returns from an object whose label became a uint, with two more fields returned.
var newer = encoded(
	protocol.Item{ID: protocol.FieldID{0xde, 0xad, 0, 1}, Kind: protocol.Log, Value: []byte("\x00\x01a\x00\x00")},
	item("label", protocol.Uint, "\x01\x00"),
	item("open", protocol.Bool, "\x01"),
	item("until", protocol.Instant, "\x00\x00\x01\x51\x80"),
)

var malformedResults = [][]byte{
	newer[:len(newer)-1],
	{0},
	encoded(item("count", protocol.Uint, "")),
	encoded(item("count", protocol.Uint, "123456789")),
	encoded(item("open", protocol.Bool, "\x02")),
	encoded(item("open", protocol.Bool, "")),
	encoded(item("until", protocol.Instant, "1234")),
	encoded(item("notes", protocol.Log, "\x00\x02a")),
	encoded(item("label", 0, "a")),
	encoded(item("label", protocol.Log+1, "a")),
	encoded(item("label", protocol.Text, "a"), item("label", protocol.Text, "b")),
}

func TestResultFromAnotherVersionOfTheClass(t *testing.T) {
	c := every()
	result := must(c.Result("stamp", newer))
	equal(t, result, class.Result{
		{Name: "until", Value: "1970-01-02T00:00:00Z"},
		{Name: "label", Value: uint64(256)},
		{Name: "dead0001", Value: []string{"a", ""}},
		{Name: "open", Value: true},
	})
	equal(t, string(must(json.Marshal(result))), `{"until":"1970-01-02T00:00:00Z","label":256,"dead0001":["a",""],"open":true}`)
	equal(t, string(must(json.Marshal(must(c.Result("stamp", nil))))), "{}")
	equal(t, string(must(json.Marshal(class.Result(nil)))), "{}")
}

func TestMalformedResults(t *testing.T) {
	for _, b := range malformedResults {
		if result, err := every().Result("stamp", b); err == nil {
			t.Errorf("%x gives %v", b, result)
		}
	}
}

// One caller's bad bytes in a log must not stop everyone else from reading it.
func TestForeignTextIsShownEscaped(t *testing.T) {
	result := must(every().Result("peek", encoded(item("notes", protocol.Log, "\x00\x03a\nb\x00\x02\x1b\xff"), item("label", protocol.Text, "\a"))))
	equal(t, []string{result[0].String(), result[1].String()}, []string{`a\nb` + "\n" + `\x1b\xff`, `\a`})
}

func FuzzResult(f *testing.F) {
	f.Add(newer)
	for _, b := range malformedResults {
		f.Add(b)
	}
	c := every()
	f.Fuzz(func(t *testing.T, b []byte) {
		result, err := c.Result("stamp", b)
		if err != nil {
			return
		}
		var object map[string]any
		if err := json.Unmarshal(must(result.MarshalJSON()), &object); err != nil || len(object) != len(result) {
			t.Fatalf("%v gives %v, %v", result, object, err)
		}
		for _, v := range result {
			if shown := strings.ReplaceAll(v.String(), "\n", ""); shown != text.Escape(shown) || object[v.Name] == nil {
				t.Fatalf("%s is shown as %q, and is %v in JSON", v.Name, shown, object[v.Name])
			}
		}
	})
}
