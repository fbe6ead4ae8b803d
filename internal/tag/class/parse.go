package class

import (
	"math"

	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/yamldoc"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const (
	managerName   = "manager"
	keysShared    = "shared"
	keysPerObject = "per-object"
	outlineHint   = "a class file has a name, fields and methods"
)

// Parse checks and compiles a class file. Each mistake is a fault.Input error "name:LINE: what".
func Parse(name, source string) (*Class, error) {
	doc, err := yamldoc.Parse(name, source)
	if err != nil {
		return nil, err
	}
	if doc == nil {
		return nil, yamldoc.Errorf(name, 1, "the class file is empty").Hint(outlineHint)
	}
	root, c := node{doc, name}, &Class{}
	top, err := outline(root)
	if err != nil {
		return nil, err
	}
	if err := c.readHeader(top); err != nil {
		return nil, err
	}
	fields, err := members(top["fields"], "field", "serial: {type: text, size: 24}", protocol.MaxFields, protocol.NewFieldID, c.addField)
	if err != nil {
		return nil, err
	}
	methods, err := members(top["methods"], "method", "read: [{return: [serial]}]", protocol.MaxMethods, protocol.NewMethodID, c.addMethod)
	if err != nil {
		return nil, err
	}
	if unowned, given := top["unowned"]; given {
		if err := c.readUnowned(unowned); err != nil {
			return nil, err
		}
	}
	if err := c.checkSize(fields, methods); err != nil {
		return nil, err
	}
	// The definition is stored, so it must be possible to read it back.
	if n := len(c.Definition()); n > yamldoc.MaxSize {
		return nil, root.errorf("written out in full the class takes %d bytes, over the limit of %d", n, yamldoc.MaxSize).
			Hint("use fewer steps or shorter names")
	}
	return c, nil
}

// outline returns the file's top-level entries.
func outline(root node) (map[string]node, error) {
	pairs, err := root.pairs("a class file", "name: ticket")
	if err != nil {
		return nil, err
	}
	// The version comes first, because a newer file may have keys that are unknown here.
	for _, p := range pairs {
		if p.key.Value != "version" {
			continue
		}
		version, err := p.value.count("the version", math.MaxInt32)
		if err != nil {
			return nil, err
		}
		if version > Version {
			return nil, p.value.errorf("the class is in format version %d, which is newer than this rfidctl reads (%d)", version, Version).
				Hint("upgrade rfidctl")
		}
	}
	top, err := byKey(pairs, "version", "name", "keys", "issuer", "fields", "methods", "unowned")
	if err != nil {
		return nil, err
	}
	for _, key := range []string{"name", "fields", "methods"} {
		if _, ok := top[key]; !ok {
			return nil, root.errorf("the class has no %s", key).Hint(outlineHint)
		}
	}
	return top, nil
}

func (c *Class) readHeader(top map[string]node) (err error) {
	name := top["name"]
	c.Name, err = name.scalar("the name")
	if err != nil {
		return err
	}
	if err := name.checkName("class", c.Name); err != nil {
		return err
	}
	if c.Name == managerName {
		return name.errorf("the class name %s is reserved for the tag's management object", managerName).Hint("choose another name")
	}
	if keys, ok := top["keys"]; ok {
		if _, err := keys.choice("kind of keys", []string{keysShared, keysPerObject}); err != nil {
			return err
		}
		c.PerObject = keys.Value == keysPerObject
	}
	if issuer, ok := top["issuer"]; ok {
		c.Issuer = text.Trim(issuer.Value)
		if c.Issuer == "" {
			return issuer.errorf("the issuer must be one domain").Hint("give its name, its id or the file of its domain card, or leave the issuer out")
		}
	}
	return nil
}

// readUnowned flags the methods that anyone may call while the tag has no owner.
func (c *Class) readUnowned(list node) error {
	names, err := list.oneOrMore("unowned", "unowned: [recycle]")
	if err != nil {
		return err
	}
	for _, n := range names {
		index, err := n.choice("method", texts(c.Methods, func(m Method) string { return m.Name }))
		if err != nil {
			return err
		}
		c.Methods[index].Unowned, c.image.Methods[index].Unowned = true, true
	}
	return nil
}

// members checks the number, names and ids of the fields or the methods, and passes each to add.
func members[ID comparable](n node, what, example string, limit int, id func(string) ID, add func(pair) error) ([]pair, error) {
	pairs, err := n.pairs(what+"s", example)
	if err != nil {
		return nil, err
	}
	if len(pairs) > limit {
		return nil, pairs[limit].key.errorf("the class has %d %ss, over the limit of %d", len(pairs), what, limit).
			Hint("split it into two classes")
	}
	taken := map[ID]string{}
	for _, p := range pairs {
		if err := claim(taken, id(p.key.Value), p.key, what, p.key.Value); err != nil {
			return nil, err
		}
		if err := add(p); err != nil {
			return nil, err
		}
	}
	return pairs, nil
}

// checkSize refuses an image that no tag can hold, at the line of its largest part.
func (c *Class) checkSize(fields, methods []pair) error {
	total := c.Size()
	if total <= protocol.MaxObjectSize {
		return nil
	}
	var largest node
	most, empty := 0, len(new(protocol.Image).Bytes())
	weigh := func(key node, part protocol.Image) {
		if n := len(part.Bytes()) - empty; n > most {
			largest, most = key, n
		}
	}
	for i, p := range fields {
		weigh(p.key, protocol.Image{Fields: c.image.Fields[i : i+1]})
	}
	for i, p := range methods {
		weigh(p.key, protocol.Image{Methods: c.image.Methods[i : i+1]})
	}
	return largest.errorf("an object takes %d bytes, over the limit of %d; its largest part is %s, with %d",
		total, protocol.MaxObjectSize, largest.Value, most).Hint("lower a size or a number of entries, or split the class in two")
}
