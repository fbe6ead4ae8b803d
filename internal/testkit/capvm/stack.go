package capvm

import (
	"fmt"
	"maps"
	"slices"
	"strings"
)

// frameOverhead is what a card is taken to spend on a frame's book-keeping, in bytes.
const frameOverhead = 8

// A Chain is a method that the runtime calls, one that it calls, and so on.
type Chain []Frame

// A Frame is one method of a chain, with the bytes of stack that it takes there.
type Frame struct {
	Method string
	Bytes  int
}

// Bytes returns the stack that the whole chain takes.
func (c Chain) Bytes() int {
	total := 0
	for _, f := range c {
		total += f.Bytes
	}
	return total
}

func (c Chain) String() string {
	var frames []string
	for _, f := range c {
		frames = append(frames, fmt.Sprintf("%s (%d)", f.Method, f.Bytes))
	}
	return fmt.Sprintf("%d frames, %d bytes: %s", len(c), c.Bytes(), strings.Join(frames, " > "))
}

// A Stack is the worst that any run can need. The two may be different chains.
type Stack struct {
	Deepest Chain // with the most frames
	Largest Chain // with the most bytes
}

// WorstStack works out the stack that the applet needs, without running it.
//
// A frame takes 8 bytes, and 2 for each argument and local. It also takes 2 for each operand that
// waits under the arguments of the call that it is making or, in the last frame, for each operand
// that it can ever have. The frames of the card's own runtime and API are left out. Every branch is
// taken to be possible, and a virtual call to reach any override. Recursion is an error.
func (p *Program) WorstStack() (Stack, error) {
	search := stackSearch{p, map[*method]*Stack{}}
	var worst Stack
	for _, entry := range p.entryPoints() {
		stack, err := search.from(entry)
		if err != nil {
			return Stack{}, err
		}
		worst.consider(stack)
	}
	return worst, nil
}

func (s *Stack) consider(other Stack) {
	if len(other.Deepest) > len(s.Deepest) {
		s.Deepest = other.Deepest
	}
	if other.Largest.Bytes() > s.Largest.Bytes() {
		s.Largest = other.Largest
	}
}

// under returns the stack with a caller's frame beneath it.
func (s Stack) under(m *method, operands int) Stack {
	caller := Chain{{m.name, frameOverhead + cellSize*(m.args+m.locals+operands)}}
	return Stack{slices.Concat(caller, s.Deepest), slices.Concat(caller, s.Largest)}
}

// entryPoints returns the methods that the runtime may call.
func (p *Program) entryPoints() []*method {
	entries := []*method{p.install}
	for _, token := range []byte{selectToken, deselectToken, processToken} {
		entries = append(entries, p.callees(&call{class: appletClass, token: token})...)
	}
	return entries
}

// callees returns the package's own methods that a call may reach.
func (p *Program) callees(c *call) []*method {
	candidates := []*method{c.method}
	for _, receiver := range p.classes {
		if c.method == nil && receiver.is(c.class) {
			candidates = append(candidates, receiver.find(c))
		}
	}
	return slices.DeleteFunc(candidates, func(m *method) bool { return m == nil || m.native != nil })
}

type stackSearch struct {
	*Program
	known map[*method]*Stack // nil while the method's callees are being searched
}

func (s stackSearch) from(m *method) (Stack, error) {
	known, visited := s.known[m]
	if visited && known == nil {
		return Stack{}, fmt.Errorf("%s is recursive, so its stack has no bound", m.name)
	}
	if visited {
		return *known, nil
	}
	s.known[m] = nil

	worst := Stack{}.under(m, m.maxStack)
	depths := s.operandDepths(m)
	for pc := m.start; pc < m.end; pc++ {
		depth, reached := depths[pc]
		in := &s.code[pc]
		if reached && (depth < 0 || depth > m.maxStack) {
			return Stack{}, fmt.Errorf("the operands of %s cannot be followed", m.name)
		}
		if !reached || in.op != opCall {
			continue
		}
		for _, callee := range s.callees(&in.call) {
			above, err := s.from(callee)
			if err != nil {
				return Stack{}, err
			}
			worst.consider(above.under(m, depth-in.call.args))
		}
	}
	s.known[m] = &worst
	return worst, nil
}

// operandDepths returns the number of operands before each instruction that can be reached. In
// verified code, that does not depend on the path.
func (p *Program) operandDepths(m *method) map[int]int {
	depths := map[int]int{}
	var visit func(pc, depth int)
	visit = func(pc, depth int) {
		if _, visited := depths[pc]; visited {
			return
		}
		depths[pc] = depth
		in := &p.code[pc]
		for _, next := range in.successors(pc) {
			visit(next, depth+in.stackEffect())
		}
	}
	visit(m.start, 0)
	for _, h := range m.handlers {
		visit(h.target, 1)
	}
	return depths
}

func (in *instruction) stackEffect() int {
	switch in.op {
	case opCall:
		return in.call.results - in.call.args
	case opDupX:
		return int(in.value >> 4)
	default:
		return stackEffects[in.op]
	}
}

// successors returns the instructions that may follow the one at pc.
func (in *instruction) successors(pc int) []int {
	switch {
	case in.op == opReturn, in.op == opReturnValue, in.op == opThrow:
		return nil
	case in.op == opGoto:
		return []int{int(in.value)}
	case in.op == opSwitch:
		return slices.AppendSeq([]int{int(in.value)}, maps.Values(in.cases))
	case in.jumps():
		return []int{int(in.value), pc + 1}
	default:
		return []int{pc + 1}
	}
}
