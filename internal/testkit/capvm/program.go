// Package capvm interprets the bytecode of a CAP file, so that tests run the very bytes that go onto
// a card. It is for tests only.
//
// It offers the part of the Java Card 3.0.4 API that the applet uses, without the int type, and is
// as strict as a card: javacard.ErrBroken lists the rules. Load refuses a CAP file that needs more.
// It does not verify bytecode, which Oracle's verifier does in `make cap`.
//
// Section numbers are those of the Java Card Virtual Machine Specification, version 3.0.4.
package capvm

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
)

// A Program is a CAP file that has been linked. Any number of cards may run it at once.
type Program struct {
	file    *capfile.File
	classes []*class      // the package's own
	methods []*method     // the package's own
	code    []instruction // of all those methods
	install *method
	statics statics
}

// A class is a class or an interface, of the package or of the API.
type class struct {
	name  string
	super *class
	// implements maps an interface's method tokens to the class's. It is nil for an interface of the
	// API, whose tokens the API's classes share.
	implements map[*class][]byte
	cells      int          // of fields, inherited ones included
	virtuals   [256]*method // by token, inherited ones included
	statics    map[byte]*method
}

// is reports whether an instance of c is one of other.
func (c *class) is(other *class) bool {
	for ; c != nil; c = c.super {
		if _, implements := c.implements[other]; implements || c == other {
			return true
		}
	}
	return false
}

// find returns the method that a virtual or an interface call reaches in an instance of c.
func (c *class) find(call *call) *method {
	for ancestor := c; call.isInterface && ancestor != nil; ancestor = ancestor.super {
		if tokens := ancestor.implements[call.class]; tokens != nil {
			return c.virtuals[tokens[call.token]]
		}
	}
	return c.virtuals[call.token]
}

// A method has bytecode or, if it is the API's, a native function.
type method struct {
	name   string
	native native

	index    int // in Program.methods
	offset   int // of its header in the Method component
	start    int // its first instruction in Program.code
	end      int // the instruction after its last
	handlers []handler

	// In cells of 16 bits. The arguments include `this`, and the locals leave out the arguments.
	args, locals, maxStack int
	results                int
}

// A handler catches exceptions that are thrown from start up to end.
type handler struct {
	start, end, target int    // in Program.code
	catches            *class // nil for every exception
}

// statics is the first state of the package's static fields (section 6.10).
type statics struct {
	image  []byte
	arrays []object // the first fields of the image refer to these
}

// Load links a CAP file with one applet.
func Load(capFile []byte) (program *Program, err error) {
	file, err := capfile.Parse(capFile)
	if err != nil {
		return nil, err
	}
	// The linker panics where the components do not fit together, which saves a check at every read.
	defer func() {
		if problem := recover(); problem != nil {
			program, err = nil, fmt.Errorf("the CAP file cannot be linked: %v", problem)
		}
	}()
	return link(file), nil
}

// LoadFileSize returns the number of bytes that are sent to a card to load the package.
func (p *Program) LoadFileSize() int { return len(p.file.LoadFile()) }
