package mockcard

import (
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// serialSize is that of the chip's serial number, in the CPLC.
const serialSize = 4

// freeRAM is what the card says that it has, in bytes.
const freeRAM = 3072

// controlInfo is the card manager's answer to SELECT.
func controlInfo() []byte {
	return tlv.Encode(gp.TagControlInfo,
		tlv.Encode(gp.TagName, []byte(gp.DefaultAID)),
		tlv.Encode(gp.TagProprietary, tlv.Encode(gp.TagMaxCommand, []byte{apdu.MaxData})))
}

// getData is GET DATA, which needs no key.
func (c *Card) getData(command apdu.Command) ([]byte, error) {
	m := &c.manager
	tag := tlv.Tag(command.P1)<<8 | tlv.Tag(command.P2)
	switch tag {
	case gp.TagCPLC:
		return tlv.Encode(tag, make([]byte, 12), m.Serial, make([]byte, 26)), nil
	case gp.TagDiversification:
		return tlv.Encode(tag, m.KeyData), nil
	case gp.TagCardData:
		return tlv.Encode(tag, m.recognition()), nil
	case gp.TagKeys:
		return tlv.Encode(tag, m.keyInformation()), nil
	case gp.TagResources:
		return tlv.Encode(tag,
			tlv.Encode(gp.TagFreeMemory, binary.BigEndian.AppendUint32(nil, uint32(m.free()))),
			tlv.Encode(gp.TagFreeRAM, binary.BigEndian.AppendUint32(nil, freeRAM))), nil
	}
	return nil, gp.NoSuchData
}

// recognition says GlobalPlatform 2.3 and Java Card 3, in the templates of appendix H.2.
func (m *manager) recognition() []byte {
	oid := func(start string, arcs ...byte) []byte { return tlv.Encode(gp.TagOID, []byte(start), arcs) }
	return tlv.Encode(gp.TagRecognition,
		oid(gp.OIDGlobalPlatform, 1),
		tlv.Encode(0x60, oid(gp.OIDVersion, 2, 3)),
		tlv.Encode(0x63, oid(gp.OIDGlobalPlatform, 3)),
		tlv.Encode(0x64, oid(gp.OIDChannel, byte(m.Protocol), m.options())),
		tlv.Encode(0x66, oid(gp.OIDJavaCard, 3)))
}

func (m *manager) keyInformation() []byte {
	var keys [][]byte
	for i, key := range m.Keys {
		keys = append(keys, tlv.Encode(gp.TagKey, []byte{byte(i + 1), m.KeyVersion, m.Protocol.KeyType(), byte(len(key))}))
	}
	return slices.Concat(keys...)
}
