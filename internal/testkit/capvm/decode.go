package capvm

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
)

// An instruction is a bytecode with its operands resolved.
type instruction struct {
	op    operation
	local uint8
	slot  slotType
	array arrayType
	value int32
	*rareOperands
}

// rareOperands are kept apart so that instructions stay small.
type rareOperands struct {
	call  call
	class *class
	cases map[int16]int // a switch's targets
}

// A call names its method, or else a class and a token to look up in the receiver.
type call struct {
	method      *method
	class       *class
	token       byte
	isInterface bool
	args        int // cells, with `this`
	results     int
}

func (in *instruction) jumps() bool { return opIfZero <= in.op && in.op <= opSwitch }

func (l *linker) decodeMethod(b body) {
	b.method.start = len(l.code)
	r := l.cursor(capfile.Method, b.start)
	for r.at < b.end {
		l.codeAt[r.at] = len(l.code)
		in := l.decode(r)
		if in.op == opReturnValue {
			b.method.results = 1
		}
		l.code = append(l.code, in)
	}
	b.method.end = len(l.code)
	l.codeAt[b.end] = len(l.code) // a handler's range may end here
}

// decode reads one instruction. Its jumps are left as offsets in the Method component.
func (l *linker) decode(r *cursor) instruction {
	at := r.at
	code := r.u1()
	if op, ok := plainOperations[code]; ok {
		return instruction{op: op}
	}
	if in, ok := l.decodeFieldAccess(code, r); ok {
		return in
	}
	switch {
	case sconstM1 <= code && code <= sconst5:
		return instruction{op: opConstant, value: int32(code - sconst0)}
	case aload0 <= code && code <= sload3:
		return instruction{op: opLoad, local: uint8(code-aload0) % 4}
	case astore0 <= code && code <= sstore3:
		return instruction{op: opStore, local: uint8(code-astore0) % 4}
	case aastore <= code && code <= aastore+int(shortSlot):
		return instruction{op: opStoreElement, slot: slotType(code - aastore)}
	case ifeq <= code && code <= jump:
		return instruction{op: jumpOperations[code-ifeq], value: int32(at + r.s1())}
	case ifeqW <= code && code <= jumpW:
		return instruction{op: jumpOperations[code-ifeqW], value: int32(at + r.s2())}
	}

	switch code {
	case bspush:
		return instruction{op: opConstant, value: int32(r.s1())}
	case sspush:
		return instruction{op: opConstant, value: int32(r.s2())}
	case aload, sload:
		return instruction{op: opLoad, local: uint8(r.u1())}
	case astore, sstore:
		return instruction{op: opStore, local: uint8(r.u1())}
	case sinc:
		return instruction{op: opIncrement, local: uint8(r.u1()), value: int32(r.s1())}
	case sincW:
		return instruction{op: opIncrement, local: uint8(r.u1()), value: int32(r.s2())}
	case dupX:
		return instruction{op: opDupX, value: int32(r.u1())}
	case swapX:
		return instruction{op: opSwap, value: int32(r.u1())}
	case stableswitch, slookupswitch:
		return decodeSwitch(code, at, r)
	case invokevirtual, invokespecial, invokestatic:
		return instruction{op: opCall, rareOperands: &rareOperands{call: l.decodeCall(code, r.u2())}}
	case invokeinterface:
		return instruction{op: opCall, rareOperands: &rareOperands{call: l.decodeInterfaceCall(r)}}
	case newInstance:
		return instruction{op: opNew, rareOperands: &rareOperands{class: l.poolClass(r.u2())}}
	case newarray:
		return instruction{op: opNewArray, array: arrayType(r.u1()), rareOperands: &rareOperands{}}
	case anewarray:
		return instruction{op: opNewArray, array: referenceArray, rareOperands: &rareOperands{class: l.poolClass(r.u2())}}
	case checkcast:
		return l.decodeTypeTest(opCheckCast, r)
	case instanceof:
		return l.decodeTypeTest(opInstanceOf, r)
	}
	panic(fmt.Sprintf("the interpreter lacks bytecode %#02x, at %d; it has no int type and no subroutines", code, at))
}

func (l *linker) decodeFieldAccess(code int, r *cursor) (instruction, bool) {
	for _, run := range fieldRuns {
		if code < run.first || code > run.first+int(shortSlot) {
			continue
		}
		index := r.u1()
		if run.wide {
			index = index<<8 | r.u1()
		}
		resolve := l.poolField
		if run.op == opGetStatic || run.op == opPutStatic {
			resolve = l.poolStaticField
		}
		return instruction{op: run.op, slot: slotType(code - run.first), value: int32(resolve(index))}, true
	}
	return instruction{}, false
}

func decodeSwitch(code, at int, r *cursor) instruction {
	cases := map[int16]int{}
	otherwise := at + r.s2()
	if code == stableswitch {
		low, high := r.s2(), r.s2()
		for match := low; match <= high; match++ {
			cases[int16(match)] = at + r.s2()
		}
	} else {
		for range r.u2() {
			match := r.s2()
			cases[int16(match)] = at + r.s2()
		}
	}
	return instruction{op: opSwitch, value: int32(otherwise), rareOperands: &rareOperands{cases: cases}}
}

func (l *linker) decodeCall(code, index int) call {
	var c call
	c.args, c.results = l.poolSignature(index)
	if code != invokestatic {
		c.args++
	}
	if code != invokevirtual {
		c.method = l.poolMethod(index)
		return c
	}
	c.class, c.token = l.poolMember(index)
	if c.class.ofAPI() {
		offered(c.class.virtuals[c.token], c.class, c.token)
	}
	return c
}

// decodeInterfaceCall leaves the results of a call of the package's own interface to resolveJumps,
// since the methods that may answer it are not all decoded yet.
func (l *linker) decodeInterfaceCall(r *cursor) call {
	c := call{isInterface: true, args: r.u1(), class: l.poolClass(r.u2()), token: byte(r.u1())}
	if c.class.ofAPI() {
		c.results = offered(c.class.virtuals[c.token], c.class, c.token).results
	}
	return c
}

func (l *linker) decodeTypeTest(op operation, r *cursor) instruction {
	in := instruction{op: op, array: arrayType(r.u1()), rareOperands: &rareOperands{}}
	index := r.u2()
	if in.array == notAnArray || in.array == referenceArray {
		in.class = l.poolClass(index)
	}
	return in
}

// resolveJumps finishes the instructions that refer to others.
func (l *linker) resolveJumps() {
	for i := range l.code {
		in := &l.code[i]
		if in.jumps() {
			in.value = int32(l.instructionAt(int(in.value)))
		}
		if in.op == opSwitch {
			for match, offset := range in.cases {
				in.cases[match] = l.instructionAt(offset)
			}
		}
		if in.op == opCall && in.call.isInterface {
			for _, callee := range l.callees(&in.call) {
				in.call.results = max(in.call.results, callee.results)
			}
		}
	}
}

func (l *linker) instructionAt(offset int) int {
	index, ok := l.codeAt[offset]
	if !ok {
		panic(fmt.Sprintf("no instruction starts at %d", offset))
	}
	return index
}
