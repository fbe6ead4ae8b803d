// Package class compiles class files to the images that a tag runs, and converts the values of
// fields, arguments and results between text and the wire. docs/classes.md describes the files.
package class

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/input/yamldoc"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Version is the newest version of the class file format. It adds comparisons, unowned methods and renamed fields.
const Version = 2

// A Class is a checked class file, made by Load or Parse. Its methods are safe for concurrent use.
type Class struct {
	Name      string   `json:"name"`
	PerObject bool     `json:"per_object"`
	Issuer    string   `json:"issuer,omitempty"` // as written in the file
	Fields    []Field  `json:"fields"`           // in file order
	Methods   []Method `json:"methods"`          // in file order

	image protocol.Image // with empty fields; its indexes are those of Fields and Methods
}

// A Field is one value that each object of a class holds.
type Field struct {
	Name    string `json:"name"`
	Type    string `json:"type"`
	Size    int    `json:"size,omitempty"` // 0 for a bool or a time
	Entries int    `json:"entries,omitempty"`
	Rolling bool   `json:"rolling,omitempty"`
	// Was is the first name of a field that has been renamed. Tags go on knowing it by that name.
	Was string `json:"was,omitempty"`
}

// A Method is a list of steps that the tag runs, all or nothing.
type Method struct {
	Name      string     `json:"name"`
	Arguments []Argument `json:"arguments,omitempty"` // in order of first use
	Returns   []string   `json:"returns,omitempty"`
	Writes    bool       `json:"writes"`
	// Unowned says that anyone may call the method while the tag has no owner.
	Unowned bool `json:"unowned,omitempty"`
	// UsesCaller says that a step has $caller.
	UsesCaller bool `json:"-"`
	// UsesClock says that a step has $now.
	UsesClock bool `json:"-"`

	steps []step // in file order
}

// An Argument is a value that the caller gives a method.
type Argument struct {
	Name string `json:"name"`
	Type string `json:"type"`
	Size int    `json:"size,omitempty"` // 0 for a bool or a time
}

// A step is one operation on one field.
type step struct {
	protocol.Step
	field   int
	operand string // as Definition writes it
}

// Load reads and checks the class file at path.
func Load(path string) (*Class, error) {
	source, err := text.ReadFile(path, yamldoc.MaxSize)
	if err != nil {
		return nil, err
	}
	return Parse(path, source)
}

// Method returns the method with this name. Built-in methods are not among them.
func (c *Class) Method(name string) (*Method, bool) {
	i := slices.IndexFunc(c.Methods, func(m Method) bool { return m.Name == name })
	if i < 0 {
		return nil, false
	}
	return &c.Methods[i], true
}

// Size returns the length in bytes of the class's image, which no value changes.
func (c *Class) Size() int { return len(c.image.Bytes()) }

// FieldName returns the name of the field with this id, or the id in hex if the class has none.
func (c *Class) FieldName(id protocol.FieldID) string {
	i := c.indexOfID(id)
	if i < 0 {
		return id.String()
	}
	return c.Fields[i].Name
}

// HasField reports whether the class has the field that a tag knows by this id.
func (c *Class) HasField(id protocol.FieldID) bool { return c.indexOfID(id) >= 0 }

func (c *Class) indexOfID(id protocol.FieldID) int {
	return slices.IndexFunc(c.image.Fields, func(f protocol.Field) bool { return f.ID == id })
}

// CheckField returns an error unless the class has a field with this name.
func (c *Class) CheckField(field string) error {
	_, err := c.fieldIndex(field)
	return err
}

func (c *Class) fieldIndex(name string) (int, error) {
	names := texts(c.Fields, func(f Field) string { return f.Name })
	i := slices.Index(names, name)
	if i < 0 {
		return 0, lacks("class "+c.Name, "field", name, names)
	}
	return i, nil
}

// lacks reports that owner has no such thing, and lists those it has.
func lacks(owner, thing, name string, known []string) error {
	err := fault.New(fault.Input, "%s has no %s %s%s", owner, thing, text.Quote(name), text.Suggest(name, known))
	if len(known) == 0 {
		return err.Hint("%s has no %ss; leave it out", owner, thing)
	}
	return err.Hint("use %s", oneOf(known))
}

// texts maps a list to strings. The result is never nil.
func texts[T any](list []T, name func(T) string) []string {
	names := make([]string, len(list))
	for i, item := range list {
		names[i] = name(item)
	}
	return names
}
