package class

import (
	"bytes"
	"cmp"
	"encoding/json"
	"fmt"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Result is what a method returned.
type Result []Value

// A Value is one returned field. It holds a string (a text, bytes as hex, or a time as RFC 3339), a
// uint64, a bool, or a log's entries, oldest first, as a []string that is never nil.
type Value struct {
	Name  string
	Value any
}

// Result decodes what a method returned. The object may be older or newer than c, so each item is
// read by its own kind. Fields come in the order of the method's return step, and then any others
// in the tag's order. One that c lacks is named by its id in hex.
func (c *Class) Result(method string, encoded []byte) (Result, error) {
	items, ok := protocol.ParseItems(encoded)
	if !ok || len(items) > protocol.MaxFields {
		return nil, malformed(method, "it is not a list of fields")
	}
	result := make(Result, 0, len(items))
	for _, item := range items {
		name := c.FieldName(item.ID)
		value, ok := decode(item)
		switch {
		case !ok:
			return nil, malformed(method, "field "+name+" is not a value of a known type")
		case slices.ContainsFunc(result, func(v Value) bool { return v.Name == name }):
			return nil, malformed(method, "field "+name+" comes twice")
		}
		result = append(result, Value{name, value})
	}
	if m, ok := c.Method(method); ok {
		rank := func(v Value) uint { return uint(slices.Index(m.Returns, v.Name)) } // -1 sorts last
		slices.SortStableFunc(result, func(a, b Value) int { return cmp.Compare(rank(a), rank(b)) })
	}
	return result, nil
}

func malformed(method, why string) error {
	return fault.New(fault.Other, "the tag's result for method %s is malformed: %s", text.Quote(method), why).
		Hint("the call itself went through; check that the tag runs a genuine rfidctl applet")
}

// MarshalJSON returns an object with the fields in order.
func (r Result) MarshalJSON() ([]byte, error) {
	b := bytes.NewBufferString("{")
	encoder := json.NewEncoder(b)
	encoder.SetEscapeHTML(false) // the caller's encoder decides
	for _, v := range r {
		for i, part := range []any{v.Name, v.Value} {
			if err := encoder.Encode(part); err != nil {
				return nil, err
			}
			b.Bytes()[b.Len()-1] = ":,"[i] // over the encoder's newline
		}
	}
	return append(bytes.TrimSuffix(b.Bytes(), []byte(",")), '}'), nil
}

// String returns the value, without its name, safe for a terminal. A log has one entry a line.
func (v Value) String() string {
	if entries, ok := v.Value.([]string); ok {
		return strings.Join(texts(entries, text.Escape), "\n")
	}
	return text.Escape(fmt.Sprint(v.Value))
}
