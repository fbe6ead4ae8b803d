package capfile

import (
	"fmt"
	"slices"

	"golang.org/x/crypto/cryptobyte"
)

const (
	magic        = 0xDECAFFED
	flagExtended = 0x08
	// ISO 7816-5 bounds the length of an AID.
	minAID, maxAID = 5, 16
)

// An AID names a package or an applet on a card.
type AID []byte

func (a AID) String() string { return fmt.Sprintf("%X", []byte(a)) }

// A Version is a package's version.
type Version struct{ Major, Minor byte }

func (v Version) String() string { return fmt.Sprintf("%d.%d", v.Major, v.Minor) }

// A Package is one version of a Java Card package.
type Package struct {
	AID     AID
	Version Version
}

func (f *File) readHeader() error {
	header := cryptobyte.String(f.Component(Header))
	if header == nil {
		return missing(Header)
	}
	var start uint32
	var format Version
	var flags byte
	whole := header.ReadUint32(&start) && readVersion(&header, &format) && header.ReadUint8(&flags)
	if !whole || start != magic {
		return damaged(Header)
	}
	if format.Major != 2 || flags&flagExtended != 0 {
		return fmt.Errorf("its format, %v with flags %02X, is not the compact format of version 2", format, flags)
	}
	if !readPackage(&header, &f.Package) {
		return damaged(Header)
	}
	return nil
}

// checkDirectory checks that each component that a card needs is there, in the size that the
// Directory component gives it.
func (f *File) checkDirectory() error {
	sizes := cryptobyte.String(f.Component(Directory))
	if sizes == nil {
		return missing(Directory)
	}
	for c := Header; c <= Export; c++ {
		var size uint16
		if !sizes.ReadUint16(&size) {
			return damaged(Directory)
		}
		optional := size == 0 && (c == Applet || c == Export)
		if f.Component(c) == nil && !optional {
			return missing(c)
		}
		if len(f.Component(c)) != int(size) {
			return damaged(c)
		}
	}
	return nil
}

func (f *File) readImports() error {
	imports := cryptobyte.String(f.Component(Import))
	var count byte
	if !imports.ReadUint8(&count) {
		return damaged(Import)
	}
	f.Imports = make([]Package, count)
	for i := range f.Imports {
		if !readPackage(&imports, &f.Imports[i]) {
			return damaged(Import)
		}
	}
	return nil
}

func (f *File) readApplets() error {
	applets := cryptobyte.String(f.Component(Applet))
	if applets == nil {
		return nil // a library has none
	}
	var count byte
	if !applets.ReadUint8(&count) {
		return damaged(Applet)
	}
	f.Applets = make([]AID, count)
	for i := range f.Applets {
		const installMethodOffset = 2
		if !readAID(&applets, &f.Applets[i]) || !applets.Skip(installMethodOffset) {
			return damaged(Applet)
		}
	}
	return nil
}

func readPackage(from *cryptobyte.String, to *Package) bool {
	return readVersion(from, &to.Version) && readAID(from, &to.AID)
}

func readVersion(from *cryptobyte.String, to *Version) bool {
	return from.ReadUint8(&to.Minor) && from.ReadUint8(&to.Major)
}

func readAID(from *cryptobyte.String, to *AID) bool {
	var aid cryptobyte.String
	if !from.ReadUint8LengthPrefixed(&aid) {
		return false
	}
	*to = AID(slices.Clone(aid))
	return len(aid) >= minAID && len(aid) <= maxAID
}
