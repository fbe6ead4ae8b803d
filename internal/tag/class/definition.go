package class

import (
	"fmt"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Definition returns the class as canonical YAML, without comments and without its issuer, from which
// Parse gives the same class. It is stored and signed, so its bytes must not change within a Version:
// that is why no YAML library lays it out, and why it is pure ASCII.
func (c *Class) Definition() string {
	var b strings.Builder
	keys := keysShared
	if c.PerObject {
		keys = keysPerObject
	}
	fmt.Fprintf(&b, "version: %d\nname: %s\nkeys: %s\nfields:\n", Version, c.Name, keys)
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
		b.WriteString("}\n")
	}
	b.WriteString("methods:\n")
	for _, m := range c.Methods {
		fmt.Fprintf(&b, "  %s:\n", m.Name)
		for _, s := range m.steps {
			fmt.Fprintf(&b, "    - %s: {%s: %s}\n", stepName(s.Op), c.Fields[s.field].Name, s.operand)
		}
		if len(m.Returns) > 0 {
			fmt.Fprintf(&b, "    - %s: [%s]\n", stepReturn, strings.Join(m.Returns, ", "))
		}
	}
	return b.String()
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
