package protocol

import (
	"encoding/binary"
	"errors"
	"slices"
)

// The bounds of an image.
const (
	MaxFields  = 32
	MaxMethods = 32
	MaxGroups  = 16
	MaxEntries = 255
	// MaxWrite is what a method may write, so that it fits a transaction with the call's bookkeeping.
	MaxWrite = 260
)

// StepOp is what a step does to its field.
type StepOp byte

// The steps.
const (
	StepRequire StepOp = iota + 1
	StepSet
	StepAdd
	StepSubtract
	StepAppend
)

// Source says where a step's operand comes from.
type Source byte

// The sources.
const (
	FromConstant Source = iota
	FromArgument
	FromCaller
	FromClock
)

// A Step is one operation on a field.
type Step struct {
	Op       StepOp
	Source   Source
	Constant []byte  // with FromConstant
	Argument FieldID // with FromArgument
}

// A Group is a method's steps on one field, in order.
type Group struct {
	Field int
	Steps []Step
}

// A Method is what the tag runs for a call.
type Method struct {
	ID        MethodID
	Arguments int
	Groups    []Group // by rising field index
	Returns   []int   // rising field indexes
}

// An Image is an object's data and methods.
type Image struct {
	Fields  []Field
	Methods []Method
}

// Method returns the method with this id, or nil.
func (im *Image) Method(id MethodID) *Method {
	if i := slices.IndexFunc(im.Methods, func(m Method) bool { return m.ID == id }); i >= 0 {
		return &im.Methods[i]
	}
	return nil
}

// Writes returns how many bytes m writes at most: zero if it changes nothing.
func (im *Image) Writes(m *Method) int {
	n := 0
	for _, g := range m.Groups {
		f := im.Fields[g.Field]
		if f.Kind == Log {
			n += 2 + len(g.Steps)*(2+f.Size)
		} else if slices.ContainsFunc(g.Steps, func(s Step) bool { return s.Op != StepRequire }) {
			n += f.CellSize()
		}
	}
	return n
}

// Bytes encodes im.
func (im *Image) Bytes() []byte {
	b := []byte{byte(len(im.Fields)), byte(len(im.Methods))}
	for _, f := range im.Fields {
		b = f.append(b)
	}
	for _, m := range im.Methods {
		b = append(append(b, m.ID[:]...), byte(m.Arguments), byte(len(m.Groups)), byte(len(m.Returns)))
		for _, g := range m.Groups {
			b = append(b, byte(g.Field), byte(len(g.Steps)))
			for _, s := range g.Steps {
				b = s.append(b)
			}
		}
		for _, index := range m.Returns {
			b = append(b, byte(index))
		}
	}
	return b
}

func (s Step) append(b []byte) []byte {
	b = append(b, byte(s.Op), byte(s.Source))
	switch s.Source {
	case FromConstant:
		return appendSized(b, s.Constant)
	case FromArgument:
		return append(b, s.Argument[:]...)
	}
	return b
}

func appendSized(b, value []byte) []byte {
	return append(binary.BigEndian.AppendUint16(b, uint16(len(value))), value...)
}

// ErrBadImage reports an image that a tag would refuse.
var ErrBadImage = errors.New("the object's image is not valid")

// ParseImage decodes and checks an image as a tag does.
func ParseImage(b []byte) (*Image, error) {
	in, im := NewCursor(slices.Clone(b)), &Image{}
	fields, methods := in.Int(1), in.Int(1)
	if fields > MaxFields || methods > MaxMethods {
		return nil, ErrBadImage
	}
	for range fields {
		f, ok := in.field()
		if !ok {
			return nil, ErrBadImage
		}
		im.Fields = append(im.Fields, f)
	}
	for range methods {
		m, ok := in.method(im.Fields)
		if !ok || im.Writes(&m) > MaxWrite {
			return nil, ErrBadImage
		}
		im.Methods = append(im.Methods, m)
	}
	if !in.Done() {
		return nil, ErrBadImage
	}
	return im, nil
}

func (c *Cursor) method(fields []Field) (Method, bool) {
	m := Method{ID: MethodID(c.Bytes(8)), Arguments: c.Int(1)}
	groups, returns := c.Int(1), c.Int(1)
	last := -1
	nextIndex := func() bool {
		previous := last
		last = c.Int(1)
		return last > previous && last < len(fields)
	}
	for range groups {
		if !nextIndex() {
			return m, false
		}
		g, ok := c.group(last, fields[last].Kind)
		if !ok {
			return m, false
		}
		m.Groups = append(m.Groups, g)
	}
	last = -1
	for range returns {
		if !nextIndex() {
			return m, false
		}
		m.Returns = append(m.Returns, last)
	}
	return m, groups <= MaxGroups
}

func (c *Cursor) group(index int, kind Kind) (Group, bool) {
	g := Group{Field: index}
	for range c.Int(1) {
		s := Step{Op: StepOp(c.Byte()), Source: Source(c.Byte())}
		switch s.Source {
		case FromConstant:
			s.Constant = c.Bytes(c.Int(2))
		case FromArgument:
			s.Argument = FieldID(c.Bytes(4))
		}
		if s.Source > FromClock || !kind.Allows(s.Op) {
			return g, false
		}
		g.Steps = append(g.Steps, s)
	}
	return g, len(g.Steps) > 0
}
