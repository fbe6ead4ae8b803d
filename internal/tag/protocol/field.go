package protocol

import (
	"encoding/binary"
	"slices"
)

// Kind is the type of a field, an argument or a result.
type Kind byte

// The kinds.
const (
	Text Kind = iota + 1
	Bytes
	Uint
	Bool
	Instant // the type "time"
	Log
)

// Allows reports whether a field of this kind can have the step.
func (k Kind) Allows(op StepOp) bool {
	switch op {
	case StepRequire, StepSet:
		return k != Log
	case StepAdd, StepSubtract, StepAtLeast, StepAtMost:
		return k == Uint
	case StepBefore, StepAfter:
		return k == Instant
	case StepAppend:
		return k == Log
	}
	return false
}

// Operand returns the kind of value that steps on a field of this kind take.
func (k Kind) Operand() Kind {
	if k == Log {
		return Text
	}
	return k
}

const (
	flagRolling = 0x01
	flagKeep    = 0x02
)

// A Field is one value in an object, with its bounds.
type Field struct {
	ID      FieldID
	Kind    Kind
	Size    int
	Entries int  // for a log
	Rolling bool // for a log: when full, drop the oldest entry
	Keep    bool // in an update: take the old object's value

	Value []byte   // unless a log; a uint, bool or time shorter than Size has leading zeros
	Lines [][]byte // for a log, oldest first
}

func (f Field) sized() bool { return f.Kind == Text || f.Kind == Bytes }

// CellSize returns how many bytes the value takes on the tag.
func (f Field) CellSize() int {
	switch {
	case f.Kind == Log:
		return 2 + f.Entries*(2+f.Size)
	case f.sized():
		return 2 + f.Size
	}
	return f.Size
}

// Fits reports whether value can be an operand of f.
func (f Field) Fits(value []byte) bool {
	switch f.Kind {
	case Uint:
		return len(value) >= 1 && len(value) <= f.Size
	case Bool:
		return len(value) == 1 && value[0] <= 1
	case Instant:
		return len(value) == TimeSize
	}
	return len(value) <= f.Size
}

// Widen returns a fitting value as f stores it: a number gets its leading zeros.
func (f Field) Widen(value []byte) []byte {
	if f.sized() || f.Kind == Log {
		return value
	}
	return append(make([]byte, f.Size-len(value), f.Size), value...)
}

func (f Field) append(b []byte) []byte {
	var flags byte
	if f.Rolling {
		flags |= flagRolling
	}
	if f.Keep {
		flags |= flagKeep
	}
	b = append(b, f.ID[:]...)
	b = append(b, byte(f.Kind), flags)
	b = binary.BigEndian.AppendUint16(b, uint16(f.Size))
	b = append(b, byte(f.Entries))
	end := len(b) + f.CellSize()
	switch {
	case f.Kind == Log:
		b = append(b, byte(len(f.Lines)), 0)
		for _, line := range f.Lines {
			b = append(appendSized(b, line), make([]byte, f.Size-len(line))...)
		}
	case f.sized():
		b = appendSized(b, f.Value)
	default:
		b = append(b, f.Widen(f.Value)...)
	}
	return append(b, make([]byte, end-len(b))...)
}

func (f Field) validBounds() bool {
	if (f.Kind == Log) != (f.Entries > 0) || (f.Rolling && f.Kind != Log) {
		return false
	}
	switch f.Kind {
	case Text, Bytes, Log:
		return f.Size >= 1 && f.Size <= MaxObjectSize
	case Uint:
		return f.Size >= 1 && f.Size <= 8
	case Bool:
		return f.Size == 1
	}
	return f.Kind == Instant && f.Size == TimeSize
}

func (c *Cursor) field() (Field, bool) {
	f := Field{ID: FieldID(c.Bytes(4)), Kind: Kind(c.Byte())}
	flags := c.Byte()
	f.Rolling, f.Keep = flags&flagRolling != 0, flags&flagKeep != 0
	f.Size, f.Entries = c.Int(2), c.Int(1)
	if flags&^(flagRolling|flagKeep) != 0 || !f.validBounds() || f.CellSize() > c.Len() {
		return f, false
	}
	var ok bool
	switch {
	case f.Kind == Log:
		f.Lines, ok = c.ring(f.Size, f.Entries)
	case f.sized():
		f.Value, ok = c.slot(f.Size)
	default:
		f.Value = c.Bytes(f.Size)
		ok = f.Fits(f.Value)
	}
	return f, ok
}

// slot reads a length and the room for a value of that size, and returns the value.
func (c *Cursor) slot(size int) ([]byte, bool) {
	length, room := c.Int(2), c.Bytes(size)
	if length > size {
		return nil, false
	}
	return room[:length], true
}

// ring reads a log's cell, and returns its lines, oldest first.
func (c *Cursor) ring(size, entries int) ([][]byte, bool) {
	count, first := c.Int(1), c.Int(1)
	if count > entries || first >= entries {
		return nil, false
	}
	slots := make([][]byte, entries)
	for i := range slots {
		line, ok := c.slot(size)
		if !ok {
			return nil, false
		}
		slots[i] = line
	}
	return slices.Concat(slots[first:], slots[:first])[:count], true
}
