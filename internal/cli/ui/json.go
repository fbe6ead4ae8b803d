package ui

import (
	"bytes"
	"encoding/json"
	"fmt"
	"unicode"
	"unicode/utf16"

	"github.com/rfidctl/rfidctl/internal/input/text"
)

// encodeJSON returns value and a line end, in a form that is safe to show on a terminal.
func encodeJSON(value any, indented bool) []byte {
	var encoded bytes.Buffer
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	if indented {
		encoder.SetIndent("", "  ")
	}
	if err := encoder.Encode(value); err != nil {
		panic(err) // results are made of types that encode
	}

	// JSON escapes only the ASCII controls. The others can occur only inside strings.
	var safe bytes.Buffer
	for _, r := range encoded.String() {
		if r < unicode.MaxASCII || text.Escape(string(r)) == string(r) {
			safe.WriteRune(r)
			continue
		}
		for _, unit := range utf16.AppendRune(nil, r) {
			fmt.Fprintf(&safe, `\u%04x`, unit)
		}
	}
	return safe.Bytes()
}
