package globalplatform

import (
	"bytes"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// Data returns a data object that the card gives to anyone, or nil. It must not be called in a
// session, which a command without a MAC would end.
func (m *Manager) Data(tag tlv.Tag) ([]byte, error) {
	// Some cards know only the ISO class, whose answer lacks the tag and the length (section 11.3.3.1).
	for _, cla := range []byte{CLA, 0x00} {
		answer, status, err := transmit(m.card, getData(cla, tag).Bytes())
		if err != nil {
			return nil, err
		}
		if status == apdu.OK && len(answer) > 0 {
			return untagged(answer, tag), nil
		}
	}
	return nil, nil
}

func getData(cla byte, tag tlv.Tag) apdu.Command {
	return apdu.Command{CLA: cla, INS: InsGetData, P1: byte(tag >> 8), P2: byte(tag)}
}

func untagged(answer []byte, tag tlv.Tag) []byte {
	objects, whole := tlv.Parse(answer)
	if whole && len(objects) == 1 && objects[0].Tag == tag {
		return objects[0].Value
	}
	return answer
}

// CPLC is the Card Production Life Cycle data. It may be empty, or cut short.
type CPLC []byte

func (c CPLC) field(from, to int) []byte {
	if len(c) < to {
		return nil
	}
	return c[from:to]
}

// Fabricator returns the code of the chip's maker. It and the next two are the same across a product.
func (c CPLC) Fabricator() []byte { return c.field(0, 2) }

// ChipType returns the maker's code for the chip.
func (c CPLC) ChipType() []byte { return c.field(2, 4) }

// System returns the operating system's identifier, release date and release level.
func (c CPLC) System() []byte { return c.field(4, 10) }

// Serial returns what tells one chip from another: its date, its serial number and its batch.
// It is nil if the serial number is unset.
func (c CPLC) Serial() []byte {
	if Unset(c.field(12, 16)) {
		return nil
	}
	return c.field(10, min(18, len(c)))
}

// Unset reports whether a value is all zeros or all ones, as a vendor leaves what it does not use.
func Unset(value []byte) bool {
	return bytes.Count(value, []byte{0x00}) == len(value) || bytes.Count(value, []byte{0xFF}) == len(value)
}

// Resources is the memory that a card has free, in bytes. A figure is 0 if the card does not tell it.
type Resources struct{ Memory, RAM int }

// LacksMemory reports whether the card has told of less persistent memory than need. Some cards tell at
// most 32,767 or 65,535 bytes, however much they have.
func (r Resources) LacksMemory(need int) bool {
	return r.Memory > 0 && r.Memory < need && r.Memory != 1<<15-1 && r.Memory != 1<<16-1
}

// LacksRAM reports whether the card has told of less RAM than need.
func (r Resources) LacksRAM(need int) bool { return r.RAM > 0 && r.RAM < need }

// Resources asks for the extended card resources information of ETSI TS 102 226.
func (m *Manager) Resources() (Resources, error) {
	data, err := m.Data(TagResources)
	return Resources{Memory: number(tlv.Find(data, TagFreeMemory)), RAM: number(tlv.Find(data, TagFreeRAM))}, err
}

// A KeySet describes keys that open the card manager.
type KeySet struct {
	Version byte
	Type    byte // scp.TypeDES or scp.TypeAES
	Size    int  // of each key, in bytes
}

// KeySets lists the card's key sets, if it tells them to anyone.
func (m *Manager) KeySets() ([]KeySet, error) {
	data, err := m.Data(TagKeys)
	return parseKeySets(data), err
}

// parseKeySets reads the key information template (section 11.3.3.1.1).
func parseKeySets(template []byte) []KeySet {
	var sets []KeySet
	objects, _ := tlv.Parse(template)
	for _, o := range objects {
		if o.Tag != TagKey || len(o.Value) < 4 {
			continue
		}
		id, version, component := o.Value[0], o.Value[1], o.Value[2:]
		set := KeySet{Version: version, Type: component[0], Size: int(component[1])}
		if set.Type == 0xFF && len(component) >= 4 { // the extended form
			set.Type, set.Size = component[1], number(component[2:4])
		}
		// The versions from 70 on are for signatures and receipts, and open no channel.
		opens := version < 0x70 || version == FactoryKeyVersion
		if id == 1 && opens && slices.Contains([]byte{scp.TypeDES, scp.TypeAES}, set.Type) {
			sets = append(sets, set)
		}
	}
	return sets
}
