package tagtest

import (
	"encoding/hex"
	"os"
	"strings"
	"testing"
)

// A Vector is one block of a file in the format of docs/vectors/README.md.
type Vector struct {
	Comment string
	Values  map[string][]byte
}

// Vectors reads such a file.
func Vectors(t testing.TB, path string) (vectors []Vector) {
	t.Helper()
	file, err := os.ReadFile(path)
	if err != nil {
		t.Fatal(err)
	}
	for line := range strings.Lines(string(file)) {
		if comment, ok := strings.CutPrefix(strings.TrimSpace(line), "# "); ok {
			vectors = append(vectors, Vector{comment, map[string][]byte{}})
		} else if name, digits, ok := strings.Cut(comment, " ="); ok && len(vectors) > 0 {
			if vectors[len(vectors)-1].Values[name], err = hex.DecodeString(strings.TrimSpace(digits)); err != nil {
				t.Fatalf("%s: %s: %v", path, name, err)
			}
		} else if comment != "" {
			t.Fatalf("%s: cannot read %q", path, line)
		}
	}
	if len(vectors) == 0 {
		t.Fatalf("%s holds no vectors", path)
	}
	return vectors
}
