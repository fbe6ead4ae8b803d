package mocktag

import (
	"encoding/hex"
	"encoding/json"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Format names the kind of file that holds a mock tag.
const Format = "rfidctl-mock-tag"

// FormatVersion is the newest version of that file.
const FormatVersion = 2

// MaxFile is several times the file of the largest tag.
const MaxFile = 4 << 20

// stored is the file: what a card would keep in EEPROM, with the wire's encodings, in hex. What
// version 2 added is left out where it is zero.
type stored struct {
	header
	Capacity protocol.Capacity `json:"capacity"`
	Clock    uint64            `json:"clock"`
	Decoy    hexBytes          `json:"decoy"`
	Access   []*storedEntry    `json:"access"`
	Manager  *storedObject     `json:"manager"`
	Objects  []*storedObject   `json:"objects"`
}

type header struct {
	Format  string `json:"format"`
	Version int    `json:"version"`
}

type storedEntry struct {
	Role     protocol.Role   `json:"role"`
	Rights   protocol.Rights `json:"rights"`
	Handle   hexBytes        `json:"handle"`
	Domain   hexBytes        `json:"domain"`
	Keys     hexBytes        `json:"keys"`
	Sponsor  int             `json:"sponsor,omitempty"`
	Granting hexBytes        `json:"granting,omitempty"` // the salt and the grant key
}

type storedObject struct {
	Class      hexBytes   `json:"class"`
	Keys       hexBytes   `json:"keys"`
	Clock      uint64     `json:"clock"`
	Requests   []hexBytes `json:"requests"`
	Image      hexBytes   `json:"image"`
	Revision   uint32     `json:"revision,omitempty"`
	MaybeNewer bool       `json:"maybe_newer,omitempty"`
}

type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// FileVersion returns the version of the file that Encode writes: 1, unless the tag holds something
// that version 1 cannot.
func (t *Tag) FileVersion() int {
	// An entry that has a sponsor or a grant key implies one with the right to grant.
	for _, e := range t.access {
		if e.rights.Include(protocol.RightGrant) {
			return 2
		}
	}
	for _, o := range t.objects {
		if o == nil {
			continue
		}
		if o.revision != 0 || o.image.NeedsVersion2() || slices.ContainsFunc(o.records, record.needsVersion2) {
			return 2
		}
	}
	return 1
}

func (r record) needsVersion2() bool { return r.unconfirmed != 0 || r.outcome != 0 }

// Encode returns the tag's lasting state as a mock-tag file.
func (t *Tag) Encode() []byte {
	s := stored{
		header:   header{Format: Format, Version: t.FileVersion()},
		Capacity: t.capacity,
		Clock:    uint64(t.clock),
		Decoy:    t.decoy.keys.Bytes(),
		Manager:  t.manager.stored(),
	}
	for i := range t.access {
		s.Access = append(s.Access, t.access[i].stored())
	}
	for _, o := range t.objects {
		s.Objects = append(s.Objects, o.stored())
	}
	b, err := json.Marshal(s)
	if err != nil {
		panic(err) // every type in it can be encoded
	}
	return append(b, '\n')
}

func (e *entry) stored() *storedEntry {
	if e.free() {
		return nil
	}
	s := &storedEntry{
		Role: e.role, Rights: e.rights, Handle: e.handle[:], Domain: e.domain[:], Keys: e.keys.Bytes(), Sponsor: e.sponsor,
	}
	if e.hasGranting() {
		s.Granting = slices.Concat(e.salt[:], e.grantKey[:])
	}
	return s
}

// hasGranting reports whether an ACCEPT left a salt or a grant key.
func (e *entry) hasGranting() bool { return e.hasGrantKey() || e.salt != protocol.Salt{} }

func (o *object) stored() *storedObject {
	if o == nil {
		return nil
	}
	s := &storedObject{
		Class:      o.class[:],
		Keys:       o.keys.Bytes(),
		Clock:      uint64(o.clock),
		Requests:   []hexBytes{},
		Image:      o.image.Bytes(),
		Revision:   o.revision,
		MaybeNewer: o.maybeNewer,
	}
	for _, r := range o.records {
		s.Requests = append(s.Requests, r.stored())
	}
	return s
}

func (r record) stored() hexBytes {
	b := slices.Concat(r.caller[:], r.request.Bytes(), r.method[:])
	if r.needsVersion2() {
		b = r.unconfirmed.Append(b)
		b = append(b, r.outcome)
	}
	return b
}
