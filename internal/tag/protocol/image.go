package protocol

import (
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

// An Image is an object's data and methods.
type Image struct {
	Fields  []Field
	Methods []Method
}

// Method returns the first method with this id, or nil.
func (im *Image) Method(id MethodID) *Method {
	for i := range im.Methods {
		if im.Methods[i].ID == id {
			return &im.Methods[i]
		}
	}
	return nil
}

// Field returns the first field with this id, or nil.
func (im *Image) Field(id FieldID) *Field {
	for i := range im.Fields {
		if im.Fields[i].ID == id {
			return &im.Fields[i]
		}
	}
	return nil
}

// Writes returns how many bytes m writes at most: zero if it changes nothing.
func (im *Image) Writes(m *Method) int {
	total := 0
	for _, group := range m.Groups {
		field := im.Fields[group.Field]
		switch {
		case field.Kind == Log:
			total += 2 + len(group.Steps)*(2+field.Size)
		case slices.ContainsFunc(group.Steps, func(s Step) bool { return !s.Op.Tests() }):
			total += field.CellSize()
		}
	}
	return total
}

// NeedsVersion2 reports whether a version 1 tag would refuse the image: it has a comparison other
// than equality, or a method for an unowned tag.
func (im *Image) NeedsVersion2() bool {
	return slices.ContainsFunc(im.Methods, func(m Method) bool { return m.Unowned || m.compares() })
}

// Bytes encodes im.
func (im *Image) Bytes() []byte {
	b := []byte{byte(len(im.Fields)), byte(len(im.Methods))}
	for _, field := range im.Fields {
		b = field.append(b)
	}
	for _, method := range im.Methods {
		b = method.append(b)
	}
	return b
}

// ErrBadImage reports an image that a tag would refuse.
var ErrBadImage = errors.New("the object's image is not valid")

// ParseImage decodes and checks an image as a version 2 tag does.
func ParseImage(b []byte) (*Image, error) {
	in := NewCursor(slices.Clone(b))
	fields, methods := in.Int(1), in.Int(1)
	if fields > MaxFields || methods > MaxMethods {
		return nil, ErrBadImage
	}
	im := &Image{}
	for range fields {
		field, ok := in.field()
		if !ok {
			return nil, ErrBadImage
		}
		im.Fields = append(im.Fields, field)
	}
	for range methods {
		method, ok := in.method(im.Fields)
		if !ok || im.Writes(&method) > MaxWrite {
			return nil, ErrBadImage
		}
		im.Methods = append(im.Methods, method)
	}
	if !in.Done() {
		return nil, ErrBadImage
	}
	return im, nil
}
