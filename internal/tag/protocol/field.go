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
	case StepAdd, StepSubtract:
		return k == Uint
	}
	return op == StepAppend && k == Log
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
	b = append(append(b, f.ID[:]...), byte(f.Kind), flags)
	b = append(binary.BigEndian.AppendUint16(b, uint16(f.Size)), byte(f.Entries))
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
	ok := true
	padded := func() []byte {
		n, room := c.Int(2), c.Bytes(f.Size)
		ok = ok && n <= f.Size
		return room[:min(n, f.Size)]
	}
	switch {
	case f.Kind == Log:
		count, first := c.Int(1), c.Int(1)
		if count > f.Entries || first >= f.Entries {
			return f, false
		}
		ring := make([][]byte, f.Entries)
		for i := range ring {
			ring[i] = padded()
		}
		f.Lines = slices.Concat(ring[first:], ring[:first])[:count]
	case f.sized():
		f.Value = padded()
	default:
		f.Value = c.Bytes(f.Size)
		ok = f.Fits(f.Value)
	}
	return f, ok
}

// An Item is one argument or one result.
type Item struct {
	ID    FieldID
	Kind  Kind
	Value []byte
}

// ItemOverhead is what an encoded Item takes beside its value.
const ItemOverhead = 7

// Item returns f's value as a result.
func (f Field) Item() Item {
	value := f.Widen(f.Value)
	for _, line := range f.Lines {
		value = appendSized(value, line)
	}
	return Item{f.ID, f.Kind, value}
}

// Lines returns the entries of a log, and reports whether they were well formed.
func (it Item) Lines() ([][]byte, bool) {
	var lines [][]byte
	in := NewCursor(it.Value)
	for in.Len() > 0 {
		lines = append(lines, in.Bytes(in.Int(2)))
	}
	return lines, in.Done()
}

// EncodeItems encodes arguments or a result.
func EncodeItems(items []Item) []byte {
	var b []byte
	for _, it := range items {
		b = appendSized(append(append(b, it.ID[:]...), byte(it.Kind)), it.Value)
	}
	return b
}

// ParseItems undoes EncodeItems, and reports whether b held only whole items.
func ParseItems(b []byte) ([]Item, bool) {
	var items []Item
	in := NewCursor(b)
	for in.Len() > 0 {
		items = append(items, Item{FieldID(in.Bytes(4)), Kind(in.Byte()), in.Bytes(in.Int(2))})
	}
	return items, in.Done()
}
