package advice

import (
	"go/ast"
	"go/parser"
	"go/token"
	"io/fs"
	"os"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"
)

const root = "../../.."

// inspectSource visits every node of the Go files under the folders, tests aside.
func inspectSource(t *testing.T, visit func(where token.Position, node ast.Node), folders ...string) {
	t.Helper()
	files := token.NewFileSet()
	inspectFile := func(path string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(path, ".go") || strings.HasSuffix(path, "_test.go") {
			return err
		}
		file, err := parser.ParseFile(files, path, nil, parser.SkipObjectResolution)
		if err != nil {
			return err
		}
		for node := range ast.Preorder(file) {
			visit(files.Position(node.Pos()), node)
		}
		return nil
	}
	for _, folder := range folders {
		if err := filepath.WalkDir(filepath.Join(root, folder), inspectFile); err != nil {
			t.Fatal(err)
		}
	}
}

// stringIn returns the value of a string literal.
func stringIn(node ast.Node) (string, bool) {
	literal, ok := node.(*ast.BasicLit)
	if !ok || literal.Kind != token.STRING {
		return "", false
	}
	value, err := strconv.Unquote(literal.Value)
	return value, err == nil
}

func TestDomainSpeaksNoCommandLine(t *testing.T) {
	commandOrFlag := regexp.MustCompile("`rfidctl|`[a-z]+ [a-z]+|(^|[ `(])--?[a-z]")
	inspectSource(t, func(where token.Position, node ast.Node) {
		if words, ok := stringIn(node); ok && commandOrFlag.MatchString(words) {
			t.Errorf("%s: %q names a command or a flag; give the error a reason, and word the advice here", where, words)
		}
	}, "internal/domain", "internal/store/envelope", "internal/store/intent")
}

// reasonIn returns the word that a constant of type fault.Reason declares, or that Because is called with.
func reasonIn(node ast.Node) (string, bool) {
	switch node := node.(type) {
	case *ast.ValueSpec:
		if lastName(node.Type) == "Reason" && len(node.Values) == 1 {
			return stringIn(node.Values[0])
		}
	case *ast.CallExpr:
		if lastName(node.Fun) == "Because" && len(node.Args) == 1 {
			return stringIn(node.Args[0])
		}
	}
	return "", false
}

func lastName(expression ast.Expr) string {
	switch expression := expression.(type) {
	case *ast.Ident:
		return expression.Name
	case *ast.SelectorExpr:
		return expression.Sel.Name
	}
	return ""
}

func TestEveryReasonIsOneWordOfItsOwnAndDocumented(t *testing.T) {
	page, err := os.ReadFile(filepath.Join(root, "docs/scripting.md"))
	if err != nil {
		t.Fatal(err)
	}
	_, listed, _ := strings.Cut(string(page), "## Reasons")
	word := regexp.MustCompile(`^[a-z]+(-[a-z]+)*$`)
	declared := map[string]token.Position{}
	inspectSource(t, func(where token.Position, node ast.Node) {
		reason, ok := reasonIn(node)
		if !ok {
			return
		}
		if !word.MatchString(reason) {
			t.Errorf("%s: %q is not one lower-case word", where, reason)
		}
		if first, taken := declared[reason]; taken {
			t.Errorf("%s: %s has another meaning at %s", where, reason, first)
		}
		if !strings.Contains(listed, "`"+reason+"`") {
			t.Errorf("%s: docs/scripting.md does not list `%s` under Reasons", where, reason)
		}
		declared[reason] = where
	}, "internal", "keystore")

	for _, wing := range tables {
		for reason := range wing {
			if _, found := declared[string(reason)]; !found {
				t.Errorf("%s has advice, but is not declared as a constant of type fault.Reason", reason)
			}
		}
	}
}
