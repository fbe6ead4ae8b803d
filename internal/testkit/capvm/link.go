package capvm

import (
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
)

const (
	external  = 0x8000 // in a reference: it names an imported package and a token
	noClass   = 0xFFFF
	inherited = 0xFFFF // in a method table: the method is an imported superclass's

	packageToken = 0x80 // in a method's token: it is visible only in its package

	classIsInterface   = 0x80
	methodHasLongHead  = 0x80
	handlerLengthField = 0x7FFF
)

// The tags of the constant pool's entries (section 6.7).
const (
	superMethodRef = 4
	poolEntrySize  = 4
)

// A linker turns the references in a CAP file into pointers. It panics if it cannot.
type linker struct {
	*Program
	classAt  map[int]*class  // by offset in the Class component
	methodAt map[int]*method // by offset in the Method component
	codeAt   map[int]int     // an instruction's index, by offset in the Method component
	types    []byte          // the Descriptor component's type descriptors
}

// A body is where a method's bytecode lies in the Method component.
type body struct {
	method     *method
	start, end int
}

func link(file *capfile.File) *Program {
	l := &linker{
		Program: &Program{file: file},
		classAt: map[int]*class{}, methodAt: map[int]*method{}, codeAt: map[int]int{},
	}
	if len(file.Applets) != 1 {
		panic(fmt.Sprintf("it has %d applets, not one", len(file.Applets)))
	}
	classOffsets, bodies := l.readDescriptor()
	for _, offset := range classOffsets {
		l.classes = append(l.classes, l.class(offset))
	}
	for _, b := range bodies {
		l.decodeMethod(b)
	}
	l.resolveJumps()
	l.readHandlers()
	l.readStatics()

	applet := l.cursor(capfile.Applet, 1)
	applet.skip(applet.u1()) // the AID
	l.install = l.ownMethod(applet.u2())
	return l.Program
}

func (l *linker) cursor(c capfile.Component, at int) *cursor {
	return &cursor{l.file.Component(c), at}
}

// readDescriptor finds the classes and methods, which only the Descriptor component lists (section 6.13).
func (l *linker) readDescriptor() (classOffsets []int, bodies []body) {
	const fieldSize = 7
	r := l.cursor(capfile.Descriptor, 0)
	for range r.u1() {
		r.skip(2) // token and flags
		classOffsets = append(classOffsets, r.u2())
		interfaces, fields, methods := r.u1(), r.u2(), r.u2()
		r.skip(2*interfaces + fieldSize*fields)
		for range methods {
			r.skip(2) // token and flags
			offset, _, length := r.u2(), r.u2(), r.u2()
			r.skip(4) // where its handlers are
			if length > 0 {
				bodies = append(bodies, l.readMethodHeader(offset, length))
			}
		}
	}
	l.types = r.data[r.at:]
	return classOffsets, bodies
}

// readMethodHeader adds a method (section 6.9.4).
func (l *linker) readMethodHeader(offset, length int) body {
	m := &method{name: fmt.Sprintf("method@%d", offset), index: len(l.methods), offset: offset}
	r := l.cursor(capfile.Method, offset)
	first, second := r.u1(), r.u1()
	if first&methodHasLongHead != 0 {
		m.maxStack, m.args, m.locals = second, r.u1(), r.u1()
	} else {
		m.maxStack, m.args, m.locals = first&0x0F, second>>4, second&0x0F
	}
	if m.args+m.locals+m.maxStack >= frameCells {
		panic(m.name + " has too large a frame")
	}
	l.methods = append(l.methods, m)
	l.methodAt[offset] = m
	return body{m, r.at, r.at + length}
}

func (l *linker) ownMethod(offset int) *method {
	if l.methodAt[offset] == nil {
		panic(fmt.Sprintf("no method starts at %d", offset))
	}
	return l.methodAt[offset]
}

// class returns the class that a reference names, and reads it if need be (section 6.8).
func (l *linker) class(ref int) *class {
	if ref&external != 0 {
		return apiClass(l.file.Imports[ref&^external>>8].AID, byte(ref))
	}
	if known := l.classAt[ref]; known != nil {
		return known
	}
	c := &class{name: fmt.Sprintf("class@%d", ref), implements: map[*class][]byte{}}
	l.classAt[ref] = c
	r := l.cursor(capfile.Class, ref)
	flags := r.u1()
	if flags&classIsInterface != 0 {
		return c // a class lists the superinterfaces of its interfaces too
	}

	super := r.u2()
	if super == noClass || super&external == 0 && super >= ref {
		panic(c.name + " has no superclass before it")
	}
	c.super = l.class(super)
	c.virtuals = c.super.virtuals
	c.cells = c.super.cells + r.u1()
	r.skip(2) // which fields are references
	publicBase, publicCount, packageBase, packageCount := r.u1(), r.u1(), r.u1(), r.u1()
	l.readMethodTable(r, c.virtuals[publicBase:][:publicCount])
	l.readMethodTable(r, c.virtuals[packageToken+packageBase:][:packageCount])
	for range flags & 0x0F {
		implemented := l.class(r.u2())
		c.implements[implemented] = r.bytes(r.u1())
	}
	return c
}

func (l *linker) readMethodTable(r *cursor, table []*method) {
	for i := range table {
		if offset := r.u2(); offset != inherited {
			table[i] = l.methodAt[offset] // nil if it is abstract
		}
	}
}

// poolEntry returns a cursor at the tag of an entry of the constant pool.
func (l *linker) poolEntry(index int) *cursor {
	return l.cursor(capfile.ConstantPool, 2+poolEntrySize*index)
}

func (l *linker) poolClass(index int) *class {
	entry := l.poolEntry(index)
	entry.skip(1)
	return l.class(entry.u2())
}

// poolMember returns the class and the token of an instance field or a virtual method.
func (l *linker) poolMember(index int) (*class, byte) {
	entry := l.poolEntry(index)
	entry.skip(1)
	return l.class(entry.u2()), byte(entry.u1())
}

// poolField returns the offset of a field in an instance's data.
func (l *linker) poolField(index int) int {
	owner, token := l.poolMember(index)
	return cellSize * (owner.super.cells + int(token))
}

// poolStaticField returns the offset of a field in the static image.
func (l *linker) poolStaticField(index int) int {
	entry := l.poolEntry(index)
	entry.skip(1)
	if entry.u1() != 0 {
		panic("it uses a static field of another package")
	}
	return entry.u2()
}

// poolMethod returns a static method, a constructor, a private method or a superclass's method.
func (l *linker) poolMethod(index int) *method {
	entry := l.poolEntry(index)
	if entry.u1() == superMethodRef {
		caller, token := l.poolMember(index)
		return offered(caller.super.virtuals[token], caller.super, token)
	}
	ref, token := entry.u2(), entry.u1()
	if ref&external == 0 {
		return l.ownMethod(ref<<8 | token)
	}
	owner := l.class(ref)
	return offered(owner.statics[byte(token)], owner, byte(token))
}

func offered(m *method, owner *class, token byte) *method {
	if m == nil {
		panic(fmt.Sprintf("it calls the method of %s with token %d, which the interpreter lacks", owner.name, token))
	}
	return m
}

// poolSignature returns the cells that a method takes, without `this`, and returns (section 6.13.4).
func (l *linker) poolSignature(index int) (args, results int) {
	const void, reference, referenceArray, classRefNibbles = 0x1, 0x6, 0xE, 4
	r := &cursor{l.types, 2 + 2*index}
	r.at = r.u2()
	count := r.u1()
	packed := r.bytes((count + 1) / 2)
	for i := 0; i < count; i++ {
		args += results // the type before this one was not the last, and so an argument's
		results = 1
		switch packed[i/2] >> (4 - 4*(i%2)) & 0x0F {
		case void:
			results = 0
		case reference, referenceArray:
			i += classRefNibbles
		}
	}
	return args, results
}

// readHandlers gives each method its exception handlers (section 6.9.3).
func (l *linker) readHandlers() {
	r := l.cursor(capfile.Method, 0)
	for range r.u1() {
		start, length, target, catchType := r.u2(), r.u2()&handlerLengthField, r.u2(), r.u2()
		h := handler{start: l.instructionAt(start), end: l.instructionAt(start + length), target: l.instructionAt(target)}
		if catchType != 0 {
			h.catches = l.poolClass(catchType)
		}
		for _, m := range l.methods {
			if m.start <= h.target && h.target < m.end {
				m.handlers = append(m.handlers, h)
			}
		}
	}
}

// readStatics reads the StaticField component (section 6.10).
func (l *linker) readStatics() {
	arrayTypes := map[int]arrayType{2: booleanArray, 3: byteArray, 4: shortArray}
	r := l.cursor(capfile.StaticField, 0)
	l.statics.image = make([]byte, r.u2())
	references := r.u2()
	for range r.u2() {
		elements, known := arrayTypes[r.u1()]
		if !known {
			panic("it has a static array of int")
		}
		l.statics.arrays = append(l.statics.arrays, object{class: objectClass, array: elements, data: r.bytes(r.u2())})
	}
	zeros := r.u2()
	copy(l.statics.image[cellSize*references+zeros:], r.bytes(r.u2()))
}
