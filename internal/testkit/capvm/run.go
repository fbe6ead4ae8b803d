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

// rethrow throws an exception that the applet holds. One that it has just caught keeps its origin.
func (c *Card) rethrow(ref cell) {
	c.object(ref)
	if ref != c.caught.ref {
		c.caught = exception{ref, c.running()}
	}
	panic(c.caught)
}

func boolean(b bool) cell {
	if b {
		return 1
	}
	return 0
}
