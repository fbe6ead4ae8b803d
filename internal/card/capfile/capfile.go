// Package capfile reads a CAP file, the form in which a Java Card package is loaded onto a card.
//
// A CAP file is a zip archive with one file for each component. Chapter 6 of the Java Card Virtual
// Machine Specification describes it. Only the compact format, with one package, is read.
package capfile

import (
	"archive/zip"
	"bytes"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"math"
	"path"
	"strings"
)

// ErrInvalid is wrapped by every error of Parse.
var ErrInvalid = errors.New("not a usable CAP file")

// A Component is a part of a CAP file. Its value is its tag.
type Component byte

// The components.
const (
	Header Component = iota + 1
	Directory
	Applet
	Import
	ConstantPool
	Class
	Method
	StaticField
	RefLocation
	Export
	Descriptor
	Debug
)

var componentNames = [...]string{
	Header: "Header", Directory: "Directory", Applet: "Applet", Import: "Import", ConstantPool: "ConstantPool",
	Class: "Class", Method: "Method", StaticField: "StaticField", RefLocation: "RefLocation", Export: "Export",
	Descriptor: "Descriptor", Debug: "Debug",
}

func (c Component) String() string {
	if c < Header || c > Debug {
		return fmt.Sprintf("Component(%d)", byte(c))
	}
	return componentNames[c]
}

// loadOrder is the order in which a card expects the components (section 6.3). Descriptor and Debug
// serve only tools off the card.
var loadOrder = []Component{Header, Directory, Import, Applet, Class, Method, StaticField, Export, ConstantPool, RefLocation}

const (
	// prefixSize is the size of what starts every component: its tag(1) and the size of the rest(2).
	prefixSize       = 3
	maxComponentSize = prefixSize + math.MaxUint16
)

// A File is a CAP file that has been read.
type File struct {
	Package Package
	Applets []AID     // the applets that can be installed from the package
	Imports []Package // what the card must have already, in the order of their tokens

	components [Debug + 1][]byte // each with its prefix
}

// Parse reads a CAP file, and checks that it is whole. It does not verify the bytecode.
func Parse(data []byte) (*File, error) {
	file := &File{}
	if err := file.read(data); err != nil {
		return nil, fmt.Errorf("%w: %w", ErrInvalid, err)
	}
	return file, nil
}

// Component returns a component's content, without its tag and size, or nil if the file lacks it.
// The caller must not change it.
func (f *File) Component(c Component) []byte {
	if c > Debug || f.components[c] == nil {
		return nil
	}
	return f.components[c][prefixSize:]
}

// LoadFile returns what GlobalPlatform calls the Load File Data Block: the components that a card
// needs, in order. LOAD commands carry it under the tag C4.
func (f *File) LoadFile() []byte {
	var block []byte
	for _, c := range loadOrder {
		block = append(block, f.components[c]...)
	}
	return block
}

func (f *File) read(data []byte) error {
	archive, err := zip.NewReader(bytes.NewReader(data), int64(len(data)))
	if err != nil {
		return errors.New("it is not a whole zip archive")
	}
	for _, entry := range archive.File {
		if err := f.readEntry(entry); err != nil {
			return err
		}
	}
	for _, step := range []func() error{f.readHeader, f.checkDirectory, f.readImports, f.readApplets} {
		if err := step(); err != nil {
			return err
		}
	}
	return nil
}

// readEntry keeps an entry of the archive if it is a component.
func (f *File) readEntry(entry *zip.File) error {
	c, ok := componentAt(entry.Name)
	if !ok {
		return nil
	}
	if f.components[c] != nil {
		return fmt.Errorf("it has two %v components", c)
	}
	reader, err := entry.Open()
	if err != nil {
		return damaged(c)
	}
	defer reader.Close()
	// The limit keeps a small archive from unpacking into a huge one.
	content, err := io.ReadAll(io.LimitReader(reader, maxComponentSize+1))
	if err != nil || len(content) < prefixSize {
		return damaged(c)
	}
	tag, size := Component(content[0]), int(binary.BigEndian.Uint16(content[1:]))
	if tag != c || size != len(content)-prefixSize {
		return damaged(c)
	}
	f.components[c] = content
	return nil
}

// componentAt tells which component has a path. The names are not case sensitive (section 6.2.1).
func componentAt(name string) (Component, bool) {
	for c := Header; c <= Debug; c++ {
		if strings.EqualFold(path.Base(name), c.String()+".cap") {
			return c, true
		}
	}
	return 0, false
}

func damaged(c Component) error { return fmt.Errorf("its %v component is damaged", c) }

func missing(c Component) error { return fmt.Errorf("it has no %v component", c) }
