package conformance

import (
	"encoding/binary"
	"math/rand/v2"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// dice draws values that favour edges and collisions. Java Card has only signed bytes and shorts,
// so the edges include the sign bits.
type dice struct{ *rand.Rand }

func pick[T any](d dice, choices ...T) T { return choices[d.IntN(len(choices))] }

func (d dice) oneIn(n int) bool { return d.IntN(n) == 0 }

func (d dice) byte() byte {
	return pick(d, 0, 1, 2, 0x7F, 0x80, 0xFF, byte(d.IntN(8)), byte(d.IntN(256)))
}

func (d dice) bytes(n int) []byte {
	b := make([]byte, n)
	for i := range b {
		b[i] = byte(d.IntN(256))
	}
	return b
}

// id returns one of a few domain or class ids, which differ in a single byte. One is zeros.
func (d dice) id() []byte {
	id := make([]byte, 16)
	if !d.oneIn(12) {
		id[pick(d, 0, 8, 15)] = pick[byte](d, 1, 0x80)
	}
	return id
}

func (d dice) methodID() (id protocol.MethodID) {
	id[pick(d, 0, 0, 0, 6, 6, 7)] = byte(d.IntN(9))
	return id
}

func (d dice) time(near protocol.Time) protocol.Time {
	if d.oneIn(25) {
		return pick(d, 0, 0x7FFFFFFF, 0x80000000, 0xFFFFFFFF, 0x100000000, 0x8000000000, protocol.Never-1, protocol.Never, noon, noon)
	}
	return (near + protocol.Time(pick(d, 0, 1, -1, d.IntN(300)-100))) & protocol.Never
}

// damage returns b with one fault, at most limit bytes long.
func (d dice) damage(b []byte, limit int) []byte {
	b = slices.Clone(b)
	if len(b) == 0 {
		return d.bytes(1 + d.IntN(20))
	}
	switch i := d.IntN(len(b)); d.IntN(8) {
	case 0:
		b = b[:pick(d, i, len(b)-1)]
	case 1:
		b = append(b, d.bytes(pick(d, 1, 1+d.IntN(40)))...)
	case 2:
		b = slices.Delete(b, i, i+1)
	case 3:
		b[i] += pick[byte](d, 1, 0xFF)
	case 4:
		b[i] ^= 1 << d.IntN(8)
	default:
		b[i] = d.byte()
	}
	return b[:min(len(b), limit)]
}

// value returns a value that fits f.
func (d dice) value(f protocol.Field) []byte {
	switch f.Kind {
	case protocol.Bool:
		return []byte{byte(d.IntN(2))}
	case protocol.Instant:
		return d.time(noon).Append(nil)
	case protocol.Uint:
		b := make([]byte, pick(d, 1, f.Size, 1+d.IntN(f.Size)))
		for i := range b {
			b[i] = d.byte()
		}
		return b
	}
	return d.bytes(pick(d, 0, f.Size, d.IntN(f.Size+1), d.IntN(min(f.Size, 4)+1)))
}

func (d dice) operand(f protocol.Field, op protocol.StepOp) []byte {
	switch {
	case d.oneIn(50):
		return d.bytes(pick(d, 0, 1, f.Size+1))
	case (op == protocol.StepRequire || op == protocol.StepSubtract) && !d.oneIn(4):
		return f.Value
	case op > protocol.StepAppend && !d.oneIn(4):
		return d.nudge(f.Widen(f.Value))
	}
	return d.value(f)
}

// nudge returns a number, or one that differs from it in one byte.
func (d dice) nudge(number []byte) []byte {
	number = slices.Clone(number)
	number[d.IntN(len(number))] += pick[byte](d, 0, 1, 0xFF, 0x80)
	return number
}

// field returns a new field, or a likely successor to an old one.
func (d dice) field(old []protocol.Field) protocol.Field {
	f := protocol.Field{Kind: protocol.Kind(1 + d.IntN(int(protocol.Log))), Keep: !d.oneIn(3)}
	f.ID[pick(d, 0, 3)] = byte(d.IntN(20))
	f.Size, f.Entries = pick(d, 1, 4, 16, 20, 1+d.IntN(300), 127+d.IntN(3), 257+d.IntN(3)), pick(d, 1, 2, 3, 5)
	if len(old) > 0 && !d.oneIn(4) {
		was := pick(d, old...)
		f.ID, f.Size, f.Entries = was.ID, max(1, was.Size+pick(d, 0, 0, 1, 7, -1)), max(1, was.Entries+pick(d, 0, 0, 1, -1))
		if !d.oneIn(15) {
			f.Kind = was.Kind
		}
	} else if f.Kind == protocol.Log && d.oneIn(6) {
		f.Size, f.Entries = 1, pick(d, 127, 128, 129, 255)
	}
	switch f.Kind {
	case protocol.Uint:
		f.Size = 1 + (f.Size-1)%8
	case protocol.Bool:
		f.Size = 1
	case protocol.Instant:
		f.Size = protocol.TimeSize
	case protocol.Log:
		f.Rolling, f.Entries = d.oneIn(2), min(f.Entries, protocol.MaxEntries)
		for range f.Entries {
			f.Lines = append(f.Lines, d.value(f))
		}
		return f
	}
	f.Entries, f.Value = 0, d.value(f)
	return f
}

func (d dice) method(fields []protocol.Field) protocol.Method {
	m := protocol.Method{ID: d.methodID(), Unowned: d.oneIn(2)}
	for i, f := range fields {
		if d.oneIn(2) {
			m.Returns = append(m.Returns, i)
		}
		g := protocol.Group{Field: i}
		for range pick(d, 0, 0, 1, 1, 1, 2, 3) {
			s := protocol.Step{Source: protocol.Source(d.IntN(2))}
			for !f.Kind.Allows(s.Op) {
				s.Op = protocol.StepOp(1 + d.IntN(int(protocol.StepAtMost)))
			}
			switch {
			case f.Kind == protocol.Bytes && d.oneIn(3) || d.oneIn(100):
				s.Source = protocol.FromCaller
			case f.Kind == protocol.Instant && d.oneIn(2) || d.oneIn(100):
				s.Source = protocol.FromClock
			case s.Source == protocol.FromArgument:
				m.Arguments++
				s.Argument[pick(d, 0, 3)] = byte(pick(d, m.Arguments, m.Arguments, m.Arguments, m.Arguments, 1))
			default:
				s.Constant = d.operand(f, s.Op)
			}
			g.Steps = append(g.Steps, s)
		}
		if len(g.Steps) > 0 {
			m.Groups = append(m.Groups, g)
		}
	}
	return m
}

// image returns an image that is mostly valid and of at most that size.
func (d dice) image(size int, old []protocol.Field) []byte {
	for {
		var image protocol.Image
		crowded := d.oneIn(12) // near the limits on fields, groups and methods
		fields, methods := d.IntN(6), 1+d.IntN(4)
		if crowded {
			fields, methods = pick(d, 1, 23, 32, 33), pick(d, 1, 1, 32, 33)
		}
		for len(image.Fields) < fields {
			if f := d.field(old); !crowded || f.CellSize() < 9 {
				image.Fields = append(image.Fields, f)
			}
		}
		if size >= 700 && d.oneIn(3) { // for a result of several chunks
			long := pick(d, protocol.ResultChunk, 2*protocol.ResultChunk) - protocol.ItemOverhead + d.IntN(2)
			image.Fields = append(image.Fields, protocol.Field{Kind: protocol.Text, Size: long, Value: d.bytes(long)})
		}
		for range methods {
			image.Methods = append(image.Methods, d.method(image.Fields))
		}
		b := image.Bytes()
		if _, err := protocol.ParseImage(b); len(b) <= size && (err == nil || crowded || d.oneIn(8)) {
			return d.wear(b, image.Fields)
		}
	}
}

// wear turns the rings of an image, and shortens values so that old bytes lie behind them.
func (d dice) wear(image []byte, fields []protocol.Field) []byte {
	cell := image[2:]
	for _, f := range fields {
		switch cell = cell[9:]; f.Kind {
		case protocol.Log:
			cell[0], cell[1] = byte(pick(d, 0, f.Entries-1, d.IntN(f.Entries+1))), byte(d.IntN(f.Entries))
		case protocol.Text, protocol.Bytes:
			binary.BigEndian.PutUint16(cell, uint16(pick(d, len(f.Value), len(f.Value), len(f.Value)/2)))
		}
		cell = cell[f.CellSize():]
	}
	return image
}
