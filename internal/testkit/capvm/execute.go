package capvm

import "slices"

// execute runs a frame from f.pc, with some operands on its stack, until it returns (chapter 7).
func (c *Card) execute(f *frame, operands int) cell {
	s := (*[frameCells]cell)(c.stack[f.base:])
	top := uint8(f.method.args + f.method.locals + operands - 1) // the topmost operand

	for next := f.pc; ; {
		f.pc, top = c.compute(s, next, top)
		in := &c.program.code[f.pc]
		next = f.pc + 1

		switch in.op {
		case opDupX:
			count, depth := uint8(in.value>>4), uint8(in.value&0x0F)
			copy(s[top+1:], s[top+1-count:top+1])
			top += count
			rotate(s[top+1-count-depth:top+1], int(count))
		case opSwap:
			upper, lower := uint8(in.value>>4), uint8(in.value&0x0F)
			rotate(s[top+1-upper-lower:top+1], int(upper))

		case opDivide:
			top--
			s[top] /= c.divisor(s[top+1])
		case opRemainder:
			top--
			s[top] %= c.divisor(s[top+1])
		case opSwitch:
			target, listed := in.cases[s[top]]
			if !listed {
				target = int(in.value)
			}
			next, top = target, top-1

		case opLoadByte:
			top--
			s[top] = cell(int8(c.bytes(s[top], s[top+1], 1)[0]))
		case opLoadCell:
			top--
			element := c.span(s[top], cellSize*int(s[top+1]), cellSize)
			s[top] = cell(element[0])<<8 | cell(element[1])
		case opStoreElement:
			c.putElement(s[top-2], in.slot, s[top-1], s[top])
			top -= 3
		case opArrayLength:
			array := c.object(s[top])
			s[top] = cell(len(array.data) / array.array.elementSize())

		case opGetField:
			s[top] = c.object(s[top]).get(in.slot, int(in.value))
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
	}
}

// compute runs instructions from pc for as long as they call nothing and cannot throw. It counts the
// first one that may, and returns it for execute to run. Most instructions are of the simple kind,
// and a loop without calls is faster because its variables stay in registers.
func (c *Card) compute(s *[frameCells]cell, pc int, top uint8) (int, uint8) {
	code := c.program.code
	executed := c.executed[:len(code)]
	for {
		in := &code[pc]
		executed[pc]++

		// These two are the most common. A processor predicts a plain branch better than a switch.
		if in.op == opLoad {
			top++
			s[top] = s[in.local]
			pc++
			continue
		}
		if in.op == opConstant {
			top++
			s[top] = cell(in.value)
			pc++
			continue
		}

		taken := false
		switch in.op {
		case opNop:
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

		case opAdd:
			top--
			s[top] += s[top+1]
		case opSubtract:
			top--
			s[top] -= s[top+1]
		case opMultiply:
			top--
			s[top] *= s[top+1]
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

		case opLoadByte:
			data, index := c.objects[s[top-1]].data, int(s[top]) // null has no data
			if index < 0 || index >= len(data) {
				return pc, top
			}
			top--
			s[top] = cell(int8(data[index]))
		case opStoreElement:
			array, index := c.objects[s[top-2]], int(s[top-1])
			if in.slot != byteSlot || array.lifetime == persistent || index < 0 || index >= len(array.data) {
				return pc, top
			}
			array.data[index] = byte(s[top])
			top -= 3
		case opGetFieldOfThis:
			top++
			s[top] = c.objects[s[0]].get(in.slot, int(in.value))

		default:
			return pc, top
		}

		pc++
		if taken {
			pc = int(in.value)
			c.jumps++
			if c.jumps > maxJumps {
				panic(breach("the applet seems to loop for ever"))
			}
		}
	}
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
