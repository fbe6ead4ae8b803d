package tagid

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A 96-bit EPC, in GS1's EPC Tag Data Standard, has an 8-bit header that names its scheme, a 3-bit
// filter and a 3-bit partition. The partition says how the company prefix and the company's own
// reference share the bits that follow. A serial, or zeros, fill the rest.
const (
	epcLen     = 12
	serialBits = 38

	// LongestPrefix is the digits of a company prefix in partition 0. Each later one has one fewer.
	LongestPrefix = 12
	// ShortestPrefix is the digits of a company prefix in the last partition.
	ShortestPrefix = 6
	// MaxFilter is the highest filter value.
	MaxFilter = 7

	tagURI      = "urn:epc:tag:"
	identityURI = "urn:epc:id:"
	exampleURI  = tagURI + "sgtin-96:3.0614141.812345.6789"
)

// companyBits is the width of the company prefix in each partition.
var companyBits = [...]int{40, 37, 34, 30, 27, 24, 20}

// A scheme is one kind of EPC.
type scheme struct {
	name      string // as in a URI
	header    byte
	reference string // what the standard calls the part after the company prefix
	// The company prefix and the reference together have that many bits and digits. With no digits
	// given, the reference is a number of any length.
	sharedBits, sharedDigits int
	hasSerial                bool
}

var (
	sgtin = &scheme{"sgtin", 0x30, "item reference", 44, 13, true}   // one item of a product
	sscc  = &scheme{"sscc", 0x31, "serial reference", 58, 17, false} // a pallet or a parcel
	grai  = &scheme{"grai", 0x33, "asset type", 44, 12, true}        // a returnable crate or keg
	giai  = &scheme{"giai", 0x34, "asset reference", 82, 0, false}   // a fixed asset

	schemes = []*scheme{sgtin, sscc, grai, giai}
)

func (s *scheme) String() string { return strings.ToUpper(s.name) + "-96" }

// An epc is a code's parts, in digits.
type epc struct {
	scheme                     *scheme
	filter                     int
	company, reference, serial string
}

// encode checks the parts. Its error ends a sentence about the code.
func (e epc) encode() (ID, error) {
	s := e.scheme
	if !IsDigits(e.company) || len(e.company) < ShortestPrefix || len(e.company) > LongestPrefix {
		return nil, fmt.Errorf("needs a company prefix of %d to %d digits", ShortestPrefix, LongestPrefix)
	}
	if e.filter < 0 || e.filter > MaxFilter {
		return nil, errFilter
	}
	partition := LongestPrefix - len(e.company)
	referenceBits := s.sharedBits - companyBits[partition]
	company, _ := strconv.ParseUint(e.company, 10, 64) // checked above
	reference, err := e.referenceNumber(referenceBits)
	if err != nil {
		return nil, err
	}

	out := bits{id: make(ID, epcLen)}
	out.put(uint64(s.header), 8)
	out.put(uint64(e.filter), 3)
	out.put(uint64(partition), 3)
	out.put(company, companyBits[partition])
	out.put(reference, referenceBits)
	if !s.hasSerial {
		return out.id, nil
	}
	serial, err := s.number("serial", e.serial, serialBits)
	if err != nil {
		return nil, err
	}
	out.put(serial, serialBits)
	return out.id, nil
}

var errFilter = errors.New("needs a filter from 0 to 7")

func (e epc) referenceNumber(width int) (uint64, error) {
	s := e.scheme
	if s.sharedDigits == 0 {
		return s.number(s.reference, e.reference, width)
	}
	digits := e.company + e.reference
	switch {
	case !IsDigits(digits):
		return 0, fmt.Errorf("needs digits only in its %s", s.reference)
	case len(digits) != s.sharedDigits:
		return 0, fmt.Errorf("has %d digits in its company prefix and %s together, and needs %d", len(digits), s.reference, s.sharedDigits)
	}
	return strconv.ParseUint("0"+e.reference, 10, 64) // a GRAI's asset type may have no digit
}

// number reads a part that is stored as a number, and so must be written as one.
func (s *scheme) number(part, digits string, width int) (uint64, error) {
	switch {
	case !IsDigits(digits):
		return 0, fmt.Errorf("needs digits only in its %s, since %s holds no letters", part, s)
	case len(digits) > 1 && digits[0] == '0':
		return 0, fmt.Errorf("has a leading zero in its %s, which %s cannot hold", part, s)
	}
	number, err := strconv.ParseUint(digits, 10, width)
	if err != nil {
		return 0, fmt.Errorf("has its %s above %d, the largest that %s holds", part, uint64(1)<<width-1, s)
	}
	return number, nil
}

// decode returns the parts of an id that is a valid EPC.
func decode(id ID) (e epc, ok bool) {
	if len(id) != epcLen {
		return epc{}, false
	}
	in := bits{id: id}
	header := byte(in.take(8))
	for _, s := range schemes {
		if s.header == header {
			e.scheme = s
		}
	}
	e.filter = int(in.take(3))
	partition := int(in.take(3))
	if e.scheme == nil || partition >= len(companyBits) {
		return epc{}, false
	}

	prefixLength := LongestPrefix - partition
	e.company = padded(in.take(companyBits[partition]), prefixLength)
	reference := in.take(e.scheme.sharedBits - companyBits[partition])
	if e.scheme.sharedDigits == 0 {
		e.reference = strconv.FormatUint(reference, 10)
		return e, len(e.company) == prefixLength
	}
	e.reference = padded(reference, e.scheme.sharedDigits-prefixLength)
	rest := in.take(8*epcLen - in.at)
	if e.scheme.hasSerial {
		e.serial = strconv.FormatUint(rest, 10)
	} else if rest != 0 {
		return epc{}, false
	}
	return e, len(e.company) == prefixLength && len(e.company+e.reference) == e.scheme.sharedDigits
}

// padded writes a number in at least that many digits, which for zero may be none.
func padded(number uint64, digits int) string {
	if number == 0 {
		return strings.Repeat("0", digits)
	}
	return fmt.Sprintf("%0*d", digits, number)
}

// IsEPC reports whether the id is a valid SGTIN-96, SSCC-96, GRAI-96 or GIAI-96.
func (id ID) IsEPC() bool {
	_, ok := decode(id)
	return ok
}

// EPC returns the id as an EPC tag URI, if IsEPC.
func (id ID) EPC() (uri string, ok bool) {
	e, ok := decode(id)
	if !ok {
		return "", false
	}
	uri = fmt.Sprintf("%s%s-96:%d.%s.%s", tagURI, e.scheme.name, e.filter, e.company, e.reference)
	if e.scheme.hasSerial {
		uri += "." + e.serial
	}
	return uri, true
}

// parseURI reads a tag URI, or a pure-identity URI, which is the same without the filter and the size.
func (r Reading) parseURI(s string) (ID, error) {
	refuse := func(why error) error {
		return fault.New(fault.Input, "EPC %s %w", text.Quote(s), why).Hint("write it as in %s, or in hex", exampleURI)
	}
	e, hasFilter, err := splitURI(strings.ToLower(s))
	if err != nil {
		return nil, refuse(err)
	}
	if !hasFilter && r.Filter == nil {
		return nil, fault.New(fault.Input, "EPC %s is a pure-identity URI, which lacks the filter value that the tag's code needs", text.Quote(s)).
			Because(ReasonIncomplete).With(Missing{Filter: true})
	}
	if !hasFilter {
		e.filter = *r.Filter
	}
	id, err := e.encode()
	if err != nil {
		return nil, refuse(err)
	}
	return id, nil
}

func splitURI(uri string) (e epc, hasFilter bool, err error) {
	var body string
	for _, s := range schemes {
		if rest, ok := strings.CutPrefix(uri, tagURI+s.name+"-96:"); ok {
			e.scheme, body, hasFilter = s, rest, true
		}
		if rest, ok := strings.CutPrefix(uri, identityURI+s.name+":"); ok {
			e.scheme, body = s, rest
		}
	}
	if e.scheme == nil {
		return epc{}, false, errors.New("is not the URI of an SGTIN-96, SSCC-96, GRAI-96 or GIAI-96")
	}

	var filter string
	var wanted []*string
	if hasFilter {
		wanted = append(wanted, &filter)
	}
	wanted = append(wanted, &e.company, &e.reference)
	if e.scheme.hasSerial {
		wanted = append(wanted, &e.serial)
	}
	parts := strings.SplitN(body, ".", len(wanted)+1)
	if len(parts) != len(wanted) {
		return epc{}, false, fmt.Errorf("does not have %d parts between dots", len(wanted))
	}
	for i, part := range parts {
		*wanted[i] = part
	}
	if !hasFilter {
		return e, false, nil
	}
	if len(filter) != 1 || !IsDigits(filter) {
		return epc{}, false, errFilter
	}
	e.filter = int(filter[0] - '0')
	return e, true, nil
}

// bits writes or reads an id's fields in order, high bit first.
type bits struct {
	id ID
	at int
}

func (b *bits) put(value uint64, width int) {
	for shift := width - 1; shift >= 0; shift-- {
		b.id[b.at/8] |= byte(value>>shift&1) << (7 - b.at%8)
		b.at++
	}
}

func (b *bits) take(width int) (value uint64) {
	for range width {
		value = value<<1 | uint64(b.id[b.at/8]>>(7-b.at%8)&1)
		b.at++
	}
	return value
}
