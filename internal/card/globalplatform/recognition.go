package globalplatform

import (
	"bytes"
	"slices"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/scp"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// The starts of the object identifiers in a card's recognition data (appendix H.2).
const (
	OIDGlobalPlatform = "\x2A\x86\x48\x86\xFC\x6B"             // 1.2.840.114283
	OIDVersion        = OIDGlobalPlatform + "\x02"             // then the version
	OIDChannel        = OIDGlobalPlatform + "\x04"             // then the protocol and its options
	OIDJavaCard       = "\x2B\x06\x01\x04\x01\x2A\x02\x6E\x01" // 1.3.6.1.4.1.42.2.110.1, then the major version
)

// TagOID holds an object identifier.
const TagOID tlv.Tag = 0x06

// Recognition is what a card says that it is. What it does not say is left zero.
type Recognition struct {
	Version   string // of GlobalPlatform
	Protocols []scp.Protocol
	JavaCard  int // the major version. Some cards of version 3 still say 2.
}

// Recognition asks for the card recognition data.
func (m *Manager) Recognition() (Recognition, error) {
	data, err := m.Data(TagCardData)
	var r Recognition
	templates, _ := tlv.Parse(tlv.Find(data, TagRecognition))
	for _, template := range templates {
		identifiers, _ := tlv.Parse(template.Value)
		for _, identifier := range identifiers {
			if identifier.Tag == TagOID {
				r.learn(identifier.Value)
			}
		}
	}
	return r, err
}

func (r *Recognition) learn(oid []byte) {
	if arcs, ok := bytes.CutPrefix(oid, []byte(OIDVersion)); ok {
		var numbers []string
		for _, arc := range arcs {
			numbers = append(numbers, strconv.Itoa(int(arc)))
		}
		r.Version = strings.Join(numbers, ".")
	}
	if arcs, ok := bytes.CutPrefix(oid, []byte(OIDChannel)); ok && len(arcs) > 0 && !slices.Contains(r.Protocols, scp.Protocol(arcs[0])) {
		r.Protocols = append(r.Protocols, scp.Protocol(arcs[0]))
	}
	if arcs, ok := bytes.CutPrefix(oid, []byte(OIDJavaCard)); ok && len(arcs) > 0 {
		r.JavaCard = int(arcs[0])
	}
}
