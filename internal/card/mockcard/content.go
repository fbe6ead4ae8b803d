package mockcard

import (
	"bytes"
	"encoding/binary"
	"slices"
	"sync"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
	"github.com/rfidctl/rfidctl/internal/tag/mocktag"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/tagapplet"
)

// shipped is the only code that the card takes. It runs no bytecode, so it could stand for no other.
var shipped = sync.OnceValues(func() (*capfile.File, error) { return capfile.Parse(tagapplet.CAP()) })

// done is the answer to LOAD, INSTALL and DELETE: a receipt of no bytes.
var done = []byte{0}

// A load is a package on its way in. A card forgets it unless the last block comes.
type load struct {
	aid  []byte
	next int
	file []byte
}

func (m *manager) free() int {
	if m.Package == nil {
		return m.Memory
	}
	return m.Memory - m.Package.Size - m.Package.DataSize
}

func (c *Card) install(command apdu.Command) ([]byte, error) {
	switch {
	case command.P2 != 0:
		return nil, apdu.WrongP1P2
	case command.P1 == gp.ForLoad:
		return done, c.beginLoad(command.Data)
	case command.P1 == gp.ForInstallAndUse:
		return done, c.makeTag(command.Data)
	}
	return nil, apdu.WrongP1P2
}

func (c *Card) beginLoad(data []byte) error {
	// The package, its security domain, its hash and the load parameters. A token may follow.
	fields, _, ok := tlv.CutCounted(data, 4)
	switch {
	case !ok || len(fields[0]) < 5:
		return gp.WrongData
	case len(fields[1]) > 0 && string(fields[1]) != gp.DefaultAID:
		return gp.NoSuchData
	case c.manager.Package != nil:
		return gp.NotNow
	}
	c.load = &load{aid: bytes.Clone(fields[0])}
	return nil
}

func (c *Card) loadBlock(command apdu.Command) ([]byte, error) {
	l := c.load
	c.load = nil // any refusal ends the load
	switch {
	case l == nil:
		return nil, gp.NotNow
	case command.P1&^gp.LastBlock != 0 || int(command.P2) != l.next:
		return nil, apdu.WrongP1P2
	case len(l.file)+len(command.Data) > c.manager.free():
		return nil, gp.OutOfMemory
	}
	l.file, l.next = append(l.file, command.Data...), l.next+1
	if command.P1 == gp.LastBlock {
		return done, c.link(l)
	}
	c.load = l
	return done, nil
}

// link keeps a package if it is the applet's, byte for byte.
func (c *Card) link(l *load) error {
	applet, err := shipped()
	if err != nil {
		return err
	}
	code := applet.LoadFile()
	if !bytes.Equal(l.aid, applet.Package.AID) || !bytes.Equal(l.file, tlv.Encode(gp.TagLoadFile, code)) {
		return gp.WrongData
	}
	version := applet.Package.Version
	c.manager.Package = &loadedPackage{AID: l.aid, Version: []byte{version.Major, version.Minor}, Size: len(code)}
	return nil
}

func (c *Card) makeTag(data []byte) error {
	// The package, the applet's class, the applet, its privileges and its parameters. A token may follow.
	fields, _, ok := tlv.CutCounted(data, 5)
	if !ok {
		return gp.WrongData
	}
	pkg := c.manager.Package
	capacity, ok := parseCapacity(tlv.Find(fields[4], gp.TagParameters))
	switch {
	case pkg == nil || !bytes.Equal(fields[0], pkg.AID) || string(fields[1]) != protocol.AID:
		return gp.NoSuchData
	case c.tag != nil:
		return gp.NotNow
	case !ok || string(fields[2]) != protocol.AID || len(bytes.Trim(fields[3], "\x00")) > 0:
		return gp.WrongData
	case c.manager.LacksAlgorithm:
		return gp.NotSupported
	case tagapplet.DataSize(capacity.Domains, capacity.Objects, capacity.ObjectSize) > c.manager.free():
		return gp.OutOfMemory
	}
	tag, err := mocktag.New(capacity, c.random)
	if err != nil {
		return err
	}
	c.tag, pkg.DataSize = tag, tagapplet.DataSize(capacity.Domains, capacity.Objects, capacity.ObjectSize)
	return nil
}

func parseCapacity(parameters []byte) (protocol.Capacity, bool) {
	if len(parameters) != 4 {
		return protocol.DefaultCapacity(), parameters != nil && len(parameters) == 0
	}
	capacity := protocol.Capacity{
		Domains: int(parameters[0]), Objects: int(parameters[1]), ObjectSize: int(binary.BigEndian.Uint16(parameters[2:])),
	}
	return capacity, capacity.Valid()
}

func (c *Card) delete(command apdu.Command) ([]byte, error) {
	aid, pkg := tlv.Find(command.Data, gp.TagAID), c.manager.Package
	switch {
	case command.P1 != 0 || command.P2&^gp.WithRelated != 0:
		return nil, apdu.WrongP1P2
	case c.tag != nil && string(aid) == protocol.AID:
		c.tag, pkg.DataSize = nil, 0
	case pkg == nil || !bytes.Equal(aid, pkg.AID):
		return nil, gp.NoSuchData
	case c.tag != nil && command.P2 != gp.WithRelated:
		return nil, gp.NotNow
	default:
		c.tag, c.manager.Package = nil, nil
	}
	return done, nil
}

func (c *Card) getStatus(command apdu.Command) ([]byte, error) {
	const secured, loaded = 0x0F, 0x01 // the life cycle states of a card in use, and of a package
	const tagPrivileges, tagPackage, tagVersion, tagDomain = 0xC5, 0xC4, 0xCE, 0xCC
	wanted, part, pkg := tlv.Find(command.Data, gp.TagAID), gp.Part(command.P1), c.manager.Package
	entry := func(aid []byte, state byte, more ...[]byte) ([]byte, error) {
		if !bytes.HasPrefix(aid, wanted) {
			return nil, gp.NoSuchData
		}
		return tlv.Encode(gp.TagEntry, tlv.Encode(gp.TagAID, aid), tlv.Encode(gp.TagLifeCycle, []byte{state}), slices.Concat(more...)), nil
	}
	domain := tlv.Encode(tagDomain, []byte(gp.DefaultAID))
	switch {
	case command.P2 != gp.StatusTagged || !slices.Contains([]gp.Part{gp.Itself, gp.Applets, gp.Packages, gp.PackagesWithModules}, part):
		return nil, apdu.WrongP1P2
	case wanted == nil:
		return nil, gp.WrongData
	case part == gp.Itself:
		return entry([]byte(gp.DefaultAID), secured, tlv.Encode(tagPrivileges, []byte{0x9E, 0xFE, 0x80}))
	case part == gp.Applets && c.tag != nil:
		return entry([]byte(protocol.AID), gp.Selectable, tlv.Encode(tagPrivileges, make([]byte, 3)), tlv.Encode(tagPackage, pkg.AID), domain)
	case part == gp.Packages && pkg != nil:
		return entry(pkg.AID, loaded, tlv.Encode(tagVersion, pkg.Version), domain)
	case part == gp.PackagesWithModules && pkg != nil:
		return entry(pkg.AID, loaded, tlv.Encode(tagVersion, pkg.Version), tlv.Encode(gp.TagName, []byte(protocol.AID)), domain)
	}
	return nil, gp.NoSuchData
}
