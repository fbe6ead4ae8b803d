package mocktag

import (
	"bytes"
	"math/big"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// runMethod runs a method's steps on a copy of the fields, and keeps the copy if all succeed.
func (s *session) runMethod(o *object, m *protocol.Method, encoded []byte) answer {
	arguments, ok := protocol.ParseItems(encoded)
	if !ok || len(arguments) != m.Arguments {
		return say(protocol.BadArguments)
	}
	fields := slices.Clone(o.image.Fields)
	for _, g := range m.Groups {
		f := &fields[g.Field]
		for _, step := range g.Steps {
			operand := s.operand(step, f.Kind.Operand(), arguments)
			if operand.Kind != f.Kind.Operand() || !f.Fits(operand.Value) {
				return say(protocol.BadArguments)
			}
			status := apply(f, step.Op, f.Widen(operand.Value))
			if status != protocol.OK {
				return say(status, f.ID[:])
			}
		}
	}
	o.image.Fields = fields
	return say(protocol.OK, o.returns(m))
}

// operand returns an item of no kind for a missing argument.
func (s *session) operand(step protocol.Step, kind protocol.Kind, arguments []protocol.Item) protocol.Item {
	switch step.Source {
	case protocol.FromConstant:
		return protocol.Item{Kind: kind, Value: step.Constant}
	case protocol.FromCaller:
		return protocol.Item{Kind: protocol.Bytes, Value: slices.Clone(s.entry.domain[:])}
	case protocol.FromClock:
		return protocol.Item{Kind: protocol.Instant, Value: s.timeFor(step.Op).Append(nil)}
	}
	for _, argument := range arguments {
		if argument.ID == step.Argument {
			return argument
		}
	}
	return protocol.Item{}
}

// timeFor returns the time that a step takes for the clock. Any member can move the tag's clock ahead,
// and must not open a validity period by that. Nobody vouches for a default session's time.
func (s *session) timeFor(op protocol.StepOp) protocol.Time {
	if op == protocol.StepBefore && s.entry.role != protocol.RoleDefault {
		return s.now
	}
	return s.clock
}

// apply replaces f's value rather than changing it in place, since the object still shares it.
func apply(f *protocol.Field, op protocol.StepOp, operand []byte) protocol.Status {
	switch op {
	case protocol.StepSet:
		f.Value = operand
		return protocol.OK
	case protocol.StepAppend:
		return appendLine(f, operand)
	case protocol.StepAdd:
		return add(f, new(big.Int).SetBytes(operand))
	case protocol.StepSubtract:
		amount := new(big.Int).SetBytes(operand)
		return add(f, amount.Neg(amount))
	}
	// Numbers and times are big-endian and of one width here, so they compare as their bytes do.
	if !holds(op, bytes.Compare(f.Widen(f.Value), operand)) {
		return protocol.RequireFailed
	}
	return protocol.OK
}

// holds reports whether a test passes, given the sign of the field less the operand.
func holds(test protocol.StepOp, sign int) bool {
	switch test {
	case protocol.StepBefore:
		return sign < 0
	case protocol.StepAfter:
		return sign > 0
	case protocol.StepAtLeast:
		return sign >= 0
	case protocol.StepAtMost:
		return sign <= 0
	}
	return sign == 0
}

func add(f *protocol.Field, amount *big.Int) protocol.Status {
	sum := new(big.Int).SetBytes(f.Value)
	sum.Add(sum, amount)
	if sum.Sign() < 0 {
		return protocol.Underflow
	}
	if sum.BitLen() > 8*f.Size {
		return protocol.Overflow
	}
	f.Value = sum.Bytes()
	return protocol.OK
}

func appendLine(f *protocol.Field, line []byte) protocol.Status {
	if len(f.Lines) == f.Entries {
		if !f.Rolling {
			return protocol.LogFull
		}
		f.Lines = f.Lines[1:]
	}
	f.Lines = append(slices.Clone(f.Lines), line)
	return protocol.OK
}

// returns encodes the present values of what a method returns.
func (o *object) returns(m *protocol.Method) []byte {
	var items []protocol.Item
	for _, index := range m.Returns {
		items = append(items, o.image.Fields[index].Item())
	}
	return protocol.EncodeItems(items)
}
