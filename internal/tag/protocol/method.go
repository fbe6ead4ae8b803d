package protocol

import "encoding/binary"

// StepOp is what a step does to its field.
type StepOp byte

// The steps. The last four need version 2, and each says what the field must be, against the operand.
const (
	StepRequire StepOp = iota + 1
	StepSet
	StepAdd
	StepSubtract
	StepAppend
	StepBefore
	StepAfter
	StepAtLeast
	StepAtMost
)

// Tests reports whether the step only tests its field.
func (op StepOp) Tests() bool { return op == StepRequire || op.compares() }

func (op StepOp) compares() bool { return op >= StepBefore && op <= StepAtMost }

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
	Unowned   bool    // anyone may call it while the tag has no owner; needs version 2
}

// flagUnowned shares a byte with a method's group count.
const flagUnowned = 0x80

func (m Method) compares() bool {
	for _, group := range m.Groups {
		for _, step := range group.Steps {
			if step.Op.compares() {
				return true
			}
		}
	}
	return false
}

func (m Method) append(b []byte) []byte {
	groups := byte(len(m.Groups))
	if m.Unowned {
		groups |= flagUnowned
	}
	b = append(b, m.ID[:]...)
	b = append(b, byte(m.Arguments), groups, byte(len(m.Returns)))
	for _, group := range m.Groups {
		b = append(b, byte(group.Field), byte(len(group.Steps)))
		for _, step := range group.Steps {
			b = step.append(b)
		}
	}
	for _, index := range m.Returns {
		b = append(b, byte(index))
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
	b = binary.BigEndian.AppendUint16(b, uint16(len(value)))
	return append(b, value...)
}

func (c *Cursor) method(fields []Field) (Method, bool) {
	m := Method{ID: MethodID(c.Bytes(8)), Arguments: c.Int(1)}
	groups, returns := c.Int(1), c.Int(1)
	m.Unowned = groups&flagUnowned != 0
	groups &^= flagUnowned
	if groups > MaxGroups {
		return m, false
	}

	previous := -1
	for range groups {
		index := c.Int(1)
		if index <= previous || index >= len(fields) {
			return m, false
		}
		steps, ok := c.steps(fields[index].Kind)
		if !ok {
			return m, false
		}
		m.Groups = append(m.Groups, Group{Field: index, Steps: steps})
		previous = index
	}

	previous = -1
	for range returns {
		index := c.Int(1)
		if index <= previous || index >= len(fields) {
			return m, false
		}
		m.Returns = append(m.Returns, index)
		previous = index
	}
	return m, true
}

// steps reads a group's steps on a field of that kind. There must be at least one.
func (c *Cursor) steps(kind Kind) ([]Step, bool) {
	var steps []Step
	for range c.Int(1) {
		step := Step{Op: StepOp(c.Byte()), Source: Source(c.Byte())}
		if step.Source > FromClock || !kind.Allows(step.Op) {
			return nil, false
		}
		switch step.Source {
		case FromConstant:
			step.Constant = c.Bytes(c.Int(2))
		case FromArgument:
			step.Argument = FieldID(c.Bytes(4))
		}
		steps = append(steps, step)
	}
	return steps, len(steps) > 0
}
