package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/keystore"
)

// An Image is an object's data and methods, checked and ready for a tag.
type Image struct {
	Class *Class
	// FieldsMayGo lets an update drop fields of an object that cannot show that it is the older.
	FieldsMayGo bool

	bytes []byte
	// typed identifies the values as the user gave them: a span such as 90d gives other bytes each time.
	typed []byte
}

// ObjectOutcome is the result of a change to an object.
type ObjectOutcome struct {
	Outcome
	Object keystore.ID // after an install or a rekey
}

var errManager = fault.New(fault.Refused, "the management object is never installed, updated or deleted").Because(ReasonManager)

// newImage compiles a class with values. With keep, a field without a value keeps the one on the tag.
func (d *Domain) newImage(c *Class, values []class.Assignment, keep bool) (*Image, error) {
	if c == Manager {
		return nil, errManager
	}
	compiled, err := c.Image(values, d.Now(), keep)
	if err != nil {
		return nil, err
	}
	typed := slices.Concat(c.ID[:], c.record.Signature)
	for _, a := range values {
		typed = append(typed, a.Name+"="+a.Value+"\x00"...)
	}
	return &Image{Class: c, bytes: compiled, typed: typed}, nil
}
