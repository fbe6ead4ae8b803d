package capvm

import (
	"bytes"
	"errors"
	"fmt"
	"path"

	"github.com/rfidctl/rfidctl/internal/card/capfile"
)

// NameMethods takes the methods' names from the same package as converted with -debug, which `make
// cap` leaves in tagapplet/target. Call it before any card runs the program.
func (p *Program) NameMethods(debugCAP []byte) (err error) {
	file, err := capfile.Parse(debugCAP)
	if err != nil {
		return err
	}
	if !bytes.Equal(file.Component(capfile.Method), p.file.Component(capfile.Method)) {
		return errors.New("the debug CAP file has other code")
	}
	defer func() {
		if problem := recover(); problem != nil {
			err = fmt.Errorf("reading the Debug component: %v", problem)
		}
	}()
	names := readNames(&cursor{data: file.Component(capfile.Debug)})
	for _, m := range p.methods {
		m.name = names[m.offset]
	}
	return nil
}

// readNames returns each method's name, by its offset (section 6.14).
func readNames(r *cursor) map[int]string {
	const fieldSize, variableSize, lineSize = 10, 9, 6
	texts := make([]string, r.u2())
	for i := range texts {
		texts[i] = string(r.bytes(r.u2()))
	}
	r.skip(2) // the package's name

	names := map[int]string{}
	for range r.u2() {
		className := path.Base(texts[r.u2()])
		r.skip(8) // flags, location, superclass and source file
		interfaces, fields, methods := r.u1(), r.u2(), r.u2()
		r.skip(2*interfaces + fieldSize*fields)
		for range methods {
			methodName := texts[r.u2()]
			r.skip(4) // descriptor and flags
			offset := r.u2()
			r.skip(3) // sizes
			variables, lines := r.u2(), r.u2()
			r.skip(variableSize*variables + lineSize*lines)
			names[offset] = className + "." + methodName
		}
	}
	return names
}
