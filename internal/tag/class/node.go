package class

import (
	"regexp"
	"slices"
	"strconv"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/yamldoc"
)

const maxName = 64

var validName = regexp.MustCompile(`^[a-z0-9_][a-z0-9_-]*$`)

// A node is a YAML value that knows its file. Scalars are only ever read from their source text,
// so YAML's own guesses about 0012, 1e5 or no play no part.
type node struct {
	*yaml.Node
	file string
}

// A pair is one entry of a mapping.
type pair struct{ key, value node }

func (n node) errorf(format string, args ...any) *fault.Error {
	return yamldoc.Errorf(n.file, n.Line, format, args...)
}

// pairs returns the entries of a mapping that is not empty. The example shows a right one.
func (n node) pairs(what, example string) ([]pair, error) {
	if n.Kind != yaml.MappingNode || len(n.Content) == 0 {
		return nil, n.errorf("%s must be a mapping with at least one entry", what).
			Hint("write it like %s, with a space after each colon", example)
	}
	var pairs []pair
	for entry := range slices.Chunk(n.Content, 2) {
		pairs = append(pairs, pair{node{entry[0], n.file}, node{entry[1], n.file}})
	}
	return pairs, nil
}

// items returns the members of a list that is not empty.
func (n node) items(what, example string) ([]node, error) {
	if n.Kind != yaml.SequenceNode || len(n.Content) == 0 {
		return nil, n.errorf("%s must be a list with at least one item", what).Hint("write it like %s", example)
	}
	items := make([]node, len(n.Content))
	for i, item := range n.Content {
		items[i] = node{item, n.file}
	}
	return items, nil
}

// byKey indexes pairs by their keys, which must be among the known ones.
func byKey(pairs []pair, known ...string) (map[string]node, error) {
	values := map[string]node{}
	for _, p := range pairs {
		if _, err := p.key.choice("key", known); err != nil {
			return nil, err
		}
		values[p.key.Value] = p.value
	}
	return values, nil
}

func (n node) scalar(what string) (string, error) {
	switch {
	case n.Kind != yaml.ScalarNode:
		return "", n.errorf("%s must be a single value, not a list or a mapping", what).
			Hint("put a text that holds brackets or a colon in quotes")
	case yamldoc.IsBlank(n.Node):
		return "", n.errorf("%s has no value", what).Hint(`write one after the colon; an empty text is ""`)
	}
	return n.Value, nil
}

// choice returns the index of n among the known words.
func (n node) choice(what string, known []string) (int, error) {
	word, err := n.scalar("the " + what)
	if err != nil {
		return 0, err
	}
	if i := slices.Index(known, word); i >= 0 {
		return i, nil
	}
	if before, _, glued := strings.Cut(word, ":"); glued && slices.Contains(known, before) {
		return 0, n.errorf("%s lacks a space after the colon", text.Quote(word)).Hint("YAML needs one between a key and its value")
	}
	return 0, n.errorf("unknown %s %s%s", what, text.Quote(word), text.Suggest(word, known)).Hint("use %s", oneOf(known))
}

// count returns n as a number from 1 to limit.
func (n node) count(what string, limit int) (int, error) {
	s, err := n.scalar(what)
	if err != nil {
		return 0, err
	}
	v, err := strconv.Atoi(text.Trim(s))
	if err != nil || v < 1 || v > limit {
		return 0, n.errorf("%s is %s, but must be from 1 to %d", what, text.Quote(s), limit).Hint(digitsHint)
	}
	return v, nil
}

// name returns n as the name of a class, a field or a method.
func (n node) name(what string) (string, error) {
	name, err := n.scalar("the " + what + "'s name")
	if err != nil {
		return "", err
	}
	return name, n.checkName(what, name)
}

// oneOrMore returns the members of a list, or a single value as a list of one.
func (n node) oneOrMore(what, example string) ([]node, error) {
	if n.Kind == yaml.ScalarNode {
		return []node{n}, nil
	}
	return n.items(what, example)
}

// checkName checks a name that is written at n.
func (n node) checkName(what, name string) error {
	switch {
	case !validName.MatchString(name):
		return n.errorf("%s is not a valid %s name", text.Quote(name), what).
			Hint("use lower-case letters, digits, - and _, and do not start with -")
	case len(name) > maxName:
		return n.errorf("the %s name %s has %d characters, over the limit of %d", what, text.Quote(name), len(name), maxName).
			Hint("shorten it")
	}
	return nil
}

// claim notes that name, written at n, has this id. The tag knows names only by their ids.
func claim[ID comparable](taken map[ID]string, id ID, n node, what, name string) error {
	if err := n.checkName(what, name); err != nil {
		return err
	}
	if other, ok := taken[id]; ok && other != name {
		return n.errorf("the %ss %s and %s have the same id on a tag", what, other, name).Hint("rename one of them")
	}
	taken[id] = name
	return nil
}

// oneOf lists words as "a, b or c".
func oneOf(words []string) string {
	last := len(words) - 1
	if last < 1 {
		return strings.Join(words, "")
	}
	return strings.Join(words[:last], ", ") + " or " + words[last]
}
