package capvm

import (
	"fmt"
	"slices"
)

const (
	// frameCells bounds a frame, so that a byte can index it and the compiler checks no bounds.
	frameCells = 256
	// These only stop a runaway. Program.WorstStack measures what the applet needs.
	maxFrames  = 64
	stackCells = 1024
	maxJumps   = 10_000_000 // in one APDU
)

// A frame is a method that is running.
type frame struct {
	method *method
	base   int // where its arguments, locals and operands start in Card.stack
	pc     int // the instruction that it is executing
}

// These end the applet's code, as panics.
type (
	// An exception can be caught by the applet.
	exception struct {
		ref    cell
		origin *method
	}
	powerLoss struct{}
	breach    string
)

// throw throws the runtime's own instance of an exception.
func (c *Card) throw(class *class, reason cell) {
	ref, ok := c.exceptions[class]
	if !ok {
		ref = c.add(&object{data: make([]byte, cellSize), class: class, lifetime: temporary})
		c.exceptions[class] = ref
	}
	c.put(ref, shortSlot, 0, reason)
	panic(exception{ref, c.running()})
}

func (c *Card) breach(format string, args ...any) {
	panic(breach(fmt.Sprintf(format, args...) + ", in " + c.running().name))
}

// running returns the applet's method that is running.
func (c *Card) running() *method {
	if c.depth == 0 {
		return &method{name: "the runtime"}
	}
	return c.frames[c.depth-1].method
}

// invoke runs a method whose arguments are on the stack from base on.
func (c *Card) invoke(m *method, base int) cell {
	if m.native != nil {
		return m.native(c, c.stack[base:])
	}
	if c.depth == maxFrames || base > stackCells {
		c.breach("the stack overflowed")
	}
	f := &c.frames[c.depth]
	*f = frame{method: m, base: base, pc: m.start}
	c.depth++
	c.work[m.index].Calls++

	var result cell
	if m.handlers == nil {
		result = c.execute(f, 0)
	} else {
		result = c.executeAndCatch(f)
	}
	c.depth--
	return result
}

// executeAndCatch runs a method that has exception handlers.
func (c *Card) executeAndCatch(f *frame) cell {
	depth, operands := c.depth, 0
	for {
		var result cell
		thrown := try(func() { result = c.execute(f, operands) })
		if thrown == nil {
			return result
		}
		class := c.objects[thrown.ref].class
		found := slices.IndexFunc(f.method.handlers, func(h handler) bool {
			return h.start <= f.pc && f.pc < h.end && (h.catches == nil || class.is(h.catches))
		})
		if found < 0 {
			panic(*thrown)
		}
		// The handler starts with the exception as its only operand.
		c.depth, c.caught, operands = depth, *thrown, 1
		f.pc = f.method.handlers[found].target
		c.stack[f.base+f.method.args+f.method.locals] = thrown.ref
	}
}

// try returns the exception that code throws, or nil.
func try(code func()) (thrown *exception) {
	defer func() {
		switch problem := recover().(type) {
		case nil:
		case exception:
			thrown = &problem
		default:
			panic(problem)
		}
	}()
	code()
	return nil
}

// execute runs a frame from f.pc, with some operands on its stack, until it returns (chapter 7).
func (c *Card) execute(f *frame, operands int) cell {
	code, executed := c.program.code, c.executed
	s := (*[frameCells]cell)(c.stack[f.base:])
	top := uint8(f.method.args + f.method.locals + operands - 1) // the topmost operand

	for next := f.pc; ; {
		in := &code[next]
		executed[next]++
		f.pc = next
		next++
		taken := false

		switch in.op {
		case opNop:
		case opConstant:
			top++
			s[top] = cell(in.value)
		case opLoad:
			top++
			s[top] = s[in.local]
		case opStore:
			s[in.local] = s[top]
			top--
		case opIncrement:
			s[in.local] += cell(in.value)
		case opPop:
			top--
		case opPop2:
			top -= 2
		case opDup:
			s[top+1] = s[top]
			top++
		case opDup2:
			s[top+1], s[top+2] = s[top-1], s[top]
			top += 2
		case opDupX:
			count, depth := uint8(in.value>>4), uint8(in.value&0x0F)
			copy(s[top+1:], s[top+1-count:top+1])
			top += count
			rotate(s[top+1-count-depth:top+1], int(count))
		case opSwap:
			upper, lower := uint8(in.value>>4), uint8(in.value&0x0F)
			rotate(s[top+1-upper-lower:top+1], int(upper))

		case opAdd:
			top--
			s[top] += s[top+1]
		case opSubtract:
			top--
			s[top] -= s[top+1]
		case opMultiply:
			top--
			s[top] *= s[top+1]
		case opDivide:
			top--
			s[top] /= c.divisor(s[top+1])
		case opRemainder:
			top--
			s[top] %= c.divisor(s[top+1])
		case opNegate:
			s[top] = -s[top]
		case opShiftLeft:
			top--
			s[top] <<= s[top+1] & 0x1F
		case opShiftRight:
			top--
			s[top] >>= s[top+1] & 0x1F
		case opShiftRightUnsigned:
			top--
			s[top] = cell(uint32(s[top]) >> (s[top+1] & 0x1F)) // the sign is extended first, as in Java
		case opAnd:
			top--
			s[top] &= s[top+1]
		case opOr:
			top--
			s[top] |= s[top+1]
		case opXor:
			top--
			s[top] ^= s[top+1]
		case opToByte:
			s[top] = cell(int8(s[top]))

		case opIfZero:
			taken, top = s[top] == 0, top-1
		case opIfNotZero:
			taken, top = s[top] != 0, top-1
		case opIfNegative:
			taken, top = s[top] < 0, top-1
		case opIfNotNegative:
			taken, top = s[top] >= 0, top-1
		case opIfPositive:
			taken, top = s[top] > 0, top-1
		case opIfNotPositive:
			taken, top = s[top] <= 0, top-1
		case opIfEqual:
			taken, top = s[top-1] == s[top], top-2
		case opIfNotEqual:
			taken, top = s[top-1] != s[top], top-2
		case opIfLess:
			taken, top = s[top-1] < s[top], top-2
		case opIfNotLess:
			taken, top = s[top-1] >= s[top], top-2
		case opIfGreater:
			taken, top = s[top-1] > s[top], top-2
		case opIfNotGreater:
			taken, top = s[top-1] <= s[top], top-2
		case opGoto:
			taken = true
		case opSwitch:
			target, listed := in.cases[s[top]]
			next, taken, top = target, !listed, top-1

		case opLoadByte:
			top--
			data, index := c.objects[s[top]].data, int(s[top+1])
			if index < 0 || index >= len(data) {
				c.span(s[top], index, 1) // throws; null has no data
			}
			s[top] = cell(int8(data[index]))
		case opLoadCell:
			top--
			element := c.span(s[top], cellSize*int(s[top+1]), cellSize)
			s[top] = cell(element[0])<<8 | cell(element[1])
		case opStoreElement:
			top -= 3
			array, index := c.objects[s[top+1]], int(s[top+2])
			if in.slot == byteSlot && array.lifetime != persistent && index >= 0 && index < len(array.data) {
				array.data[index] = byte(s[top+3]) // by far the most common store
			} else {
				c.putElement(s[top+1], in.slot, s[top+2], s[top+3])
			}
		case opArrayLength:
			array := c.object(s[top])
			s[top] = cell(len(array.data) / array.array.elementSize())

		case opGetField:
			s[top] = c.object(s[top]).get(in.slot, int(in.value))
		case opGetFieldOfThis:
			top++
			s[top] = c.object(s[0]).get(in.slot, int(in.value))
		case opGetStatic:
			top++
			s[top] = c.objects[c.statics].get(in.slot, int(in.value))
		case opPutField:
			c.put(s[top-1], in.slot, int(in.value), s[top])
			top -= 2
		case opPutFieldOfThis:
			c.put(s[0], in.slot, int(in.value), s[top])
			top--
		case opPutStatic:
			c.put(c.statics, in.slot, int(in.value), s[top])
			top--

		case opCall:
			first := top + 1 - uint8(in.call.args)
			callee := in.call.method
			if callee == nil {
				callee = c.object(s[first]).class.find(&in.call)
			}
			s[first] = c.invoke(callee, f.base+int(first))
			top = first + uint8(in.call.results) - 1
		case opReturn:
			return 0
		case opReturnValue:
			return s[top]
		case opThrow:
			c.rethrow(s[top])
		case opNew:
			top++
			s[top] = c.allocate(&object{data: make([]byte, cellSize*in.class.cells), class: in.class})
		case opNewArray:
			s[top] = c.newArray(in.array, in.class, s[top], persistent)
		case opCheckCast:
			if s[top] != null && !c.objects[s[top]].is(in.array, in.class) {
				c.throw(classCastException, 0)
			}
		case opInstanceOf:
			s[top] = boolean(s[top] != null && c.objects[s[top]].is(in.array, in.class))
		}

		if taken {
			next = int(in.value)
			c.jumps++
			if c.jumps > maxJumps {
				c.breach("the applet seems to loop for ever")
			}
		}
	}
}

// rethrow throws an exception that the applet holds. One that it has just caught keeps its origin.
func (c *Card) rethrow(ref cell) {
	c.object(ref)
	if ref != c.caught.ref {
		c.caught = exception{ref, c.running()}
	}
	panic(c.caught)
}

func (c *Card) divisor(value cell) cell {
	if value == 0 {
		c.throw(arithmeticException, 0)
	}
	return value
}

// rotate moves the last n cells to the front.
func rotate(cells []cell, n int) {
	slices.Reverse(cells)
	slices.Reverse(cells[:n])
	slices.Reverse(cells[n:])
}

func boolean(b bool) cell {
	if b {
		return 1
	}
	return 0
}
