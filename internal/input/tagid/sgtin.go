package tagid

import (
	"encoding/binary"
	"fmt"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// SGTIN-96, from GS1's EPC Tag Data Standard: an 8-bit header, a 3-bit filter, a 3-bit partition,
// 44 bits shared by the company prefix and the item reference, and a 38-bit serial.
const (
	sgtinLen    = 12
	sgtinHeader = 0x30
	gtinBits    = 44
	gtinDigits  = 13
	serialBits  = 38

	// The code is handled as its first 64 bits and its last 32, so the serial straddles the two.
	serialHighBits = serialBits - 32

	longestPrefix = 12 // digits in partition 0; each later partition has one fewer

	tagURI      = "urn:epc:tag:sgtin-96:"
	identityURI = "urn:epc:id:sgtin:"
	exampleURI  = tagURI + "3.0614141.812345.6789"
)

// itemBits is the width of the item reference in each partition.
var itemBits = [...]int{4, 7, 10, 14, 17, 20, 24}

// EPC returns the id as an EPC tag URI, if it is a valid SGTIN-96.
func (id ID) EPC() (uri string, ok bool) {
	if len(id) != sgtinLen || id[0] != sgtinHeader {
		return "", false
	}
	filter, partition := id[1]>>5, int(id[1]>>2&7)
	if partition >= len(itemBits) {
		return "", false
	}
	gtin := binary.BigEndian.Uint64(id) >> serialHighBits & (1<<gtinBits - 1)
	serial := binary.BigEndian.Uint64(id[4:]) & (1<<serialBits - 1)
	digits, bits := longestPrefix-partition, itemBits[partition]
	company := fmt.Sprintf("%0*d", digits, gtin>>bits)
	item := fmt.Sprintf("%0*d", gtinDigits-digits, gtin&(1<<bits-1))
	if len(company)+len(item) != gtinDigits {
		return "", false
	}
	return fmt.Sprintf("%s%d.%s.%s.%d", tagURI, filter, company, item, serial), true
}

func parseURI(s string) (ID, error) {
	bad := func(format string, args ...any) (ID, error) {
		return nil, fault.New(fault.Input, "EPC %s %s", text.Quote(s), fmt.Sprintf(format, args...)).
			Hint("write it as %sFILTER.COMPANY.ITEM.SERIAL, such as %s, or in hex", tagURI, exampleURI)
	}
	lower := strings.ToLower(s)
	if strings.HasPrefix(lower, identityURI) {
		return bad("is a pure-identity URI, which lacks the filter value that the tag's code needs")
	}
	body, ok := strings.CutPrefix(lower, tagURI)
	if !ok {
		return bad("is not an SGTIN-96 tag URI")
	}
	parts := strings.SplitN(body, ".", 5)
	if len(parts) != 4 {
		return bad("does not have four parts")
	}
	var n [4]uint64
	for i, name := range [...]string{"filter", "company prefix", "item reference", "serial"} {
		if parts[i] == "" || strings.Trim(parts[i], "0123456789") != "" {
			return bad("needs digits only in its %s", name)
		}
		n[i], _ = strconv.ParseUint(parts[i], 10, 64) // too large gives the maximum, refused below
	}
	filter, company, item, serial := n[0], n[1], n[2], n[3]
	partition := longestPrefix - len(parts[1])
	switch digits := len(parts[1]) + len(parts[2]); {
	case len(parts[0]) != 1 || filter > 7:
		return bad("needs a filter from 0 to 7")
	case partition < 0 || partition >= len(itemBits):
		return bad("needs a company prefix of 6 to 12 digits")
	case digits != gtinDigits:
		return bad("has %d digits in its company prefix and item reference together, and needs %d", digits, gtinDigits)
	case len(parts[3]) > 1 && parts[3][0] == '0':
		return bad("has a serial with a leading zero, which SGTIN-96 cannot hold")
	case serial >= 1<<serialBits:
		return bad("has a serial above %d, the largest that SGTIN-96 holds", uint64(1<<serialBits-1))
	}
	head := uint64(sgtinHeader)<<6 | filter<<3 | uint64(partition)
	head = head<<gtinBits | company<<itemBits[partition] | item
	id := binary.BigEndian.AppendUint64(make(ID, 0, sgtinLen), head<<serialHighBits|serial>>32)
	return binary.BigEndian.AppendUint32(id, uint32(serial)), nil
}
