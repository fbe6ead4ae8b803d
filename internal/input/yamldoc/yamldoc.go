// Package yamldoc parses one YAML document within fixed limits, and reports mistakes by line.
package yamldoc

import (
	"errors"
	"fmt"
	"io"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// The limits on a document. Nesting and values are counted with every alias expanded.
const (
	// MaxSize is the most bytes in a document, and in its keys and values once aliases are expanded.
	MaxSize = 128 << 10
	// MaxDepth is how deep lists and mappings may nest.
	MaxDepth = 16
	// MaxNodes is the most keys, values, lists and mappings.
	MaxNodes = 25_000
)

// Parse returns the top value of the document in source, or nil if it is empty. Errors call it name.
// In the result each alias is replaced by the value it names, and every key is a unique scalar.
func Parse(name, source string) (*yaml.Node, error) {
	if len(source) > MaxSize {
		return nil, Errorf(name, 1+strings.Count(source[:MaxSize], "\n"), "the file is larger than the limit of %d KiB", MaxSize>>10).
			Hint("check that this is the right file")
	}
	root, second, err := decode(source)
	switch {
	case err != nil:
		return nil, syntaxError(name, source, err)
	case second != nil:
		return nil, Errorf(name, second.Line, "a second YAML document starts here").Hint("put each document in a file of its own")
	case root == nil:
		return nil, nil
	}
	return (&expander{name: name}).expand(root, 0, 0)
}

// Errorf returns a fault.Input error in the form "name:line: what".
func Errorf(name string, line int, format string, args ...any) *fault.Error {
	return fault.New(fault.Input, "%s:%d: %w", text.Escape(name), line, fmt.Errorf(format, args...))
}

// IsBlank reports whether nothing at all is written for n, as after "key:".
func IsBlank(n *yaml.Node) bool { return n.Kind == yaml.ScalarNode && n.Value == "" && n.Style == 0 }

// decode returns the top value of the first document, and the second document. Blank ones do not count.
func decode(source string) (root, second *yaml.Node, err error) {
	decoder := yaml.NewDecoder(strings.NewReader(source))
	for {
		var doc yaml.Node
		err := decoder.Decode(&doc)
		switch {
		case errors.Is(err, io.EOF):
			return root, nil, nil
		case err != nil:
			return nil, nil, err
		case IsBlank(doc.Content[0]):
			continue
		case root != nil:
			return root, &doc, nil
		default:
			root = doc.Content[0]
		}
	}
}

// An expander copies a tree without its aliases, and stops as soon as the copy passes a limit.
type expander struct {
	name         string
	nodes, bytes int
}

// expand copies n. Inside an alias, line is that of the outermost alias, and otherwise 0.
func (e *expander) expand(n *yaml.Node, depth, line int) (*yaml.Node, error) {
	if n.Kind == yaml.AliasNode {
		if line == 0 {
			line = n.Line
		}
		n = n.Alias
	}
	out := *n
	out.Anchor, out.Content = "", nil
	if line != 0 {
		out.Line = line
	}
	if err := e.admit(&out, depth); err != nil {
		return nil, err
	}
	for _, child := range n.Content {
		child, err := e.expand(child, depth+1, line)
		if err != nil {
			return nil, err
		}
		out.Content = append(out.Content, child)
	}
	if out.Kind == yaml.MappingNode {
		if err := e.checkKeys(&out); err != nil {
			return nil, err
		}
	}
	return &out, nil
}

func (e *expander) admit(n *yaml.Node, depth int) error {
	const hint = "check that this is the right file, and that no alias (*name) repeats itself or a large part"
	e.nodes++
	e.bytes += len(n.Value)
	switch {
	case n.Kind != yaml.ScalarNode && depth >= MaxDepth:
		return Errorf(e.name, n.Line, "lists and mappings nest deeper than the limit of %d", MaxDepth).Hint(hint)
	case e.nodes > MaxNodes:
		return Errorf(e.name, n.Line, "with aliases expanded, the file passes the limit of %d values", MaxNodes).Hint(hint)
	case e.bytes > MaxSize:
		return Errorf(e.name, n.Line, "with aliases expanded, the file passes the limit of %d KiB", MaxSize>>10).Hint(hint)
	case n.Style&yaml.TaggedStyle != 0:
		// Left alone, a tag would swallow the first word of a text such as "!urgent repair".
		return Errorf(e.name, n.Line, "YAML tags (!name) are not supported").Hint("put a value that starts with ! in quotes")
	case n.Style == 0:
		return lookAlike(e.name, n.Line, n.Value)
	}
	return nil
}

func (e *expander) checkKeys(mapping *yaml.Node) error {
	seen := map[string]int{}
	for i := 0; i < len(mapping.Content); i += 2 {
		key := mapping.Content[i]
		if key.Kind != yaml.ScalarNode {
			return Errorf(e.name, key.Line, "a key must be a name, not a list or a mapping").Hint("check the brackets on this line")
		}
		if first, twice := seen[key.Value]; twice {
			return Errorf(e.name, key.Line, "%s is given twice, first on line %d", text.Quote(key.Value), first).
				Hint("remove or rename one of them")
		}
		seen[key.Value] = key.Line
	}
	return nil
}
