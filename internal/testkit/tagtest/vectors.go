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
		line = strings.TrimSpace(line)
		if line == "" {
			continue
		}
		if comment, ok := strings.CutPrefix(line, "# "); ok {
			vectors = append(vectors, Vector{comment, map[string][]byte{}})
			continue
		}
		name, digits, ok := strings.Cut(line, " =")
		if !ok || len(vectors) == 0 {
			t.Fatalf("%s: cannot read %q", path, line)
		}
		value, err := hex.DecodeString(strings.TrimSpace(digits))
		if err != nil {
			t.Fatalf("%s: %s: %v", path, name, err)
		}
		vectors[len(vectors)-1].Values[name] = value
	}
	if len(vectors) == 0 {
		t.Fatalf("%s holds no vectors", path)
	}
	return vectors
}
