package class

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const maxUintSize = 8

// typeNames are the names of the kinds, from protocol.Text on.
var typeNames = []string{"text", "bytes", "uint", "bool", "time", "log"}

func typeName(kind protocol.Kind) string { return typeNames[kind-protocol.Text] }

// wire returns the empty field that holds values of this type and size.
func wire(name, typ string, size int) protocol.Field {
	f := protocol.Field{ID: protocol.NewFieldID(name), Kind: protocol.Text + protocol.Kind(slices.Index(typeNames, typ)), Size: size}
	switch f.Kind {
	case protocol.Bool:
		f.Size = 1
	case protocol.Instant:
		f.Size = protocol.TimeSize
	}
	return f
}

func (c *Class) addField(p pair) error {
	f, err := readField(p)
	if err != nil {
		return err
	}
	cell := wire(f.NameOnTags(), f.Type, f.Size)
	if c.HasField(cell.ID) {
		return p.key.errorf("the fields %s and %s would be one field on a tag, where both are known as %s", c.FieldName(cell.ID), f.Name, f.NameOnTags()).
			Hint("a renamed field keeps its first name on tags, so no other field can have that name")
	}
	cell.Entries, cell.Rolling = f.Entries, f.Rolling
	if n := cell.CellSize(); n > protocol.MaxObjectSize {
		return p.key.errorf("field %s takes %d bytes, over the limit of %d for a whole object", f.Name, n, protocol.MaxObjectSize).
			Hint("make it smaller")
	}
	c.Fields, c.image.Fields = append(c.Fields, f), append(c.image.Fields, cell)
	return nil
}

func readField(p pair) (Field, error) {
	f := Field{Name: p.key.Value}
	what := "field " + f.Name
	pairs, err := p.value.pairs(what, "{type: text, size: 24}")
	if err != nil {
		return f, err
	}
	keys, err := byKey(pairs, "type", "size", "entries", "rolling", "was")
	if err != nil {
		return f, err
	}
	typ, ok := keys["type"]
	if !ok {
		return f, p.key.errorf("%s has no type", what).Hint("add type: %s", oneOf(typeNames))
	}
	if _, err := typ.choice("type", typeNames); err != nil {
		return f, err
	}
	f.Type = typ.Value

	// bound reads a number that the type needs, or with a limit of 0 checks that it is absent.
	bound := func(key string, limit int) (int, error) {
		switch n, given := keys[key]; {
		case given && limit == 0:
			return 0, n.errorf("%s is of type %s, which takes no %s", what, f.Type, key).Hint("remove it")
		case given:
			return n.count(key+" of "+what, limit)
		case limit > 0:
			return 0, p.key.errorf("%s is of type %s, which needs %s", what, f.Type, key).Hint("add %s: N, from 1 to %d", key, limit)
		}
		return 0, nil
	}
	maxSize, maxEntries := limitsOf(wire(f.Name, f.Type, 0).Kind)
	f.Size, err = bound("size", maxSize)
	if err != nil {
		return f, err
	}
	f.Entries, err = bound("entries", maxEntries)
	if err != nil {
		return f, err
	}
	if was, given := keys["was"]; given {
		f.Was, err = was.name("field")
		if err != nil {
			return f, err
		}
	}
	if rolling, given := keys["rolling"]; given {
		if f.Entries == 0 {
			return f, rolling.errorf("%s is of type %s, and only a log is rolling", what, f.Type).Hint("remove it")
		}
		f.Rolling, err = parseBool(rolling.Value)
		if err != nil {
			return f, rolling.errorf("rolling of %s: %w", what, err)
		}
	}
	return f, nil
}

// limitsOf returns the largest size and entries of a kind, or 0 where it takes none.
func limitsOf(kind protocol.Kind) (size, entries int) {
	switch kind {
	case protocol.Text, protocol.Bytes:
		return protocol.MaxObjectSize, 0
	case protocol.Uint:
		return maxUintSize, 0
	case protocol.Log:
		return protocol.MaxObjectSize, protocol.MaxEntries
	}
	return 0, 0
}
