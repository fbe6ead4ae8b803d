package class

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Definition returns the class as canonical YAML, without comments and without its issuer, from which
// Parse gives the same class. It is stored and signed, so its bytes must not change within a version:
// that is why no YAML library lays it out, and why it is pure ASCII.
func (c *Class) Definition() string {
	var b strings.Builder
	keys := keysShared
	if c.PerObject {
		keys = keysPerObject
	}
	fmt.Fprintf(&b, "version: %d\nname: %s\nkeys: %s\nfields:\n", c.FormatVersion(), c.Name, keys)
	for _, f := range c.Fields {
		fmt.Fprintf(&b, "  %s: {type: %s", f.Name, f.Type)
		if f.Size > 0 {
			fmt.Fprintf(&b, ", size: %d", f.Size)
		}
		if f.Entries > 0 {
			fmt.Fprintf(&b, ", entries: %d", f.Entries)
		}
		if f.Rolling {
			b.WriteString(", rolling: true")
		}
		if f.Was != "" {
			fmt.Fprintf(&b, ", was: %s", f.Was)
		}
		b.WriteString("}\n")
	}
	b.WriteString("methods:\n")
	for _, m := range c.Methods {
		fmt.Fprintf(&b, "  %s:\n", m.Name)
		for _, s := range m.steps {
			verb, operand := s.spelling()
			fmt.Fprintf(&b, "    - %s: {%s: %s}\n", verb, c.Fields[s.field].Name, operand)
		}
		if len(m.Returns) > 0 {
			fmt.Fprintf(&b, "    - %s: [%s]\n", stepReturn, strings.Join(m.Returns, ", "))
		}
	}
	if unowned := c.UnownedMethods(); len(unowned) > 0 {
		fmt.Fprintf(&b, "unowned: [%s]\n", strings.Join(unowned, ", "))
	}
	return b.String()
}

// FormatVersion returns the lowest format version that can hold the class, so that older releases read all that they can.
func (c *Class) FormatVersion() int {
	renamed := slices.ContainsFunc(c.Fields, func(f Field) bool { return f.Was != "" })
	if renamed || c.image.NeedsVersion2() {
		return 2
	}
	return 1
}

// UnownedMethods names the methods that anyone may call while the tag has no owner.
func (c *Class) UnownedMethods() []string {
	var names []string
	for _, m := range c.Methods {
		if m.Unowned {
			names = append(names, m.Name)
		}
	}
	return names
}

// constantText spells an encoded constant as a YAML scalar. Go's escapes for valid UTF-8 are YAML's too.
func constantText(kind protocol.Kind, constant []byte) string {
	value, _ := decode(protocol.Item{Kind: kind, Value: constant}) // encode made it
	s, quoted := value.(string)
	if !quoted {
		return fmt.Sprint(value)
	}
	if strings.HasPrefix(s, "$") {
		s = "$" + s
	}
	return strconv.QuoteToASCII(s)
}
