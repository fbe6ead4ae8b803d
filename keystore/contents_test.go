package keystore

import (
	"bytes"
	"errors"
	"go/ast"
	"go/parser"
	"go/token"
	"path"
	"path/filepath"
	"strings"
	"testing"
)

// sample returns the plaintext of a store with something of everything.
func sample() string {
	c := must(NewDomain("maker"))
	card, terms := must(c.Card()), Terms{Methods: []string{"read"}, Serial: 7, Chain: []Link{{NewID(), Never}}}
	c.Epochs = append(c.Epochs, NewEpoch(2, 5))
	c.Peers, c.Stations = []Card{card}, []Station{{Card: card, Permits: []Permit{{NewID(), terms.Methods}}}}
	c.Classes, c.ClassKeys = []Class{{Name: "ticket", Creator: card}}, map[ID]Secret{NewID(): NewSecret()}
	c.Tokens, c.Minted, c.Serial = []Token{{terms, []Key{{1}}}}, []Minted{{Terms: terms}}, 9
	c.Handovers = []Handover{{ID: NewID(), Seed: Secret{1}}}
	return string(must(encode(c)))
}

func TestDecodeRefuses(t *testing.T) {
	good := sample()
	_, err := decode([]byte(good + "\n"))
	wantErr(t, err, nil)
	_, err = decode([]byte(good + "{}"))
	wantErr(t, err, ErrDamaged)
	_, err = decode([]byte(`{"format":"rfidctl-keystore","version":3,"name":{"changed":"type"}}`))
	wantErr(t, err, ErrNewer)
	for _, edit := range [][2]string{
		{`"version":1`, `"version":0`}, {`rfidctl-keystore`, `other`}, {`"name"`, `"unknown":1,"name"`},
		{`"maker"`, `"a/b"`}, {`AGE-SECRET-KEY-1`, `AGE-SECRET-KEY-1Q`}, {`"number":2`, `"number":1`},
		{`"member_seed":"`, `"member_seed":"00`}, {`"serial":9`, `"serial":6`}, {`"seed":"01`, `"seed":"00`},
		{`"keys":["01000000000000000000000000000000"]`, `"keys":[]`}, {`"name"`, `"is_station":true,"name"`},
	} {
		if _, err := decode([]byte(strings.Replace(good, edit[0], edit[1], 1))); !errors.Is(err, ErrDamaged) {
			t.Errorf("%s in place of %s: %v", edit[1], edit[0], err)
		}
	}
}

func TestNames(t *testing.T) {
	for name, good := range map[string]bool{
		"Café Zürich 2": true, "": false, " x": false, "a/b": false, "a\x1b[0m": false, "a\u202e": false, "\xff": false,
		strings.Repeat("x", 65): false, NewID().String(): false,
	} {
		if _, err := NewDomain(name); (err == nil) != good {
			t.Errorf("%q: %v", name, err)
		}
	}
}

func FuzzContents(f *testing.F) {
	f.Add([]byte(sample()))
	f.Add(must(encode(must(NewStation("gate")))))
	f.Add([]byte(`{"format":"rfidctl-keystore","version":3}`))
	f.Fuzz(func(t *testing.T, plaintext []byte) {
		c, err := decode(plaintext)
		if err != nil {
			if !errors.Is(err, ErrNewer) && err.Error() != ErrDamaged.Error() {
				t.Fatalf("the error may quote the store: %v", err)
			}
			return
		}
		must(c.Card())
		if saved := must(encode(c)); !bytes.Equal(must(encode(must(decode(saved)))), saved) {
			t.Fatal("saving twice changes the store")
		}
	})
}

func TestAPIHasNoInternalType(t *testing.T) {
	for _, name := range must(filepath.Glob("*.go")) {
		if strings.HasSuffix(name, "_test.go") {
			continue
		}
		file, internal := must(parser.ParseFile(token.NewFileSet(), name, nil, 0)), map[string]bool{}
		for _, spec := range file.Imports {
			internal[path.Base(strings.Trim(spec.Path.Value, `"`))] = strings.Contains(spec.Path.Value, "/internal/")
		}
		ast.FileExports(file)
		ast.Inspect(file, func(n ast.Node) bool {
			if selector, ok := n.(*ast.SelectorExpr); ok {
				if pkg, ok := selector.X.(*ast.Ident); ok && internal[pkg.Name] {
					t.Errorf("%s exposes %s.%s", name, pkg.Name, selector.Sel.Name)
				}
			}
			_, body := n.(*ast.BlockStmt)
			return !body
		})
	}
}
