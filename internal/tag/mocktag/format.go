package mocktag

import (
	"encoding/hex"
	"encoding/json"
	"errors"
	"io"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// Format names the kind of file that holds a mock tag.
const Format = "rfidctl-mock-tag"

// FormatVersion is the version of that file.
const FormatVersion = 1

// MaxFile is several times the file of the largest tag.
const MaxFile = 4 << 20

// stored is the file: what a card would keep in EEPROM, with the wire's encodings, in hex.
type stored struct {
	header
	Capacity protocol.Capacity `json:"capacity"`
	Clock    protocol.Time     `json:"clock"`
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
	Role   protocol.Role   `json:"role"`
	Rights protocol.Rights `json:"rights"`
	Handle hexBytes        `json:"handle"`
	Domain hexBytes        `json:"domain"`
	Keys   hexBytes        `json:"keys"`
}

type storedObject struct {
	Class    hexBytes      `json:"class"`
	Keys     hexBytes      `json:"keys"`
	Clock    protocol.Time `json:"clock"`
	Requests []hexBytes    `json:"requests"`
	Image    hexBytes      `json:"image"`
}

type hexBytes []byte

func (h hexBytes) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, h), nil }

func (h *hexBytes) UnmarshalText(text []byte) (err error) {
	*h, err = hex.AppendDecode(nil, text)
	return err
}

// Encode returns the tag's lasting state as a mock-tag file.
func (t *Tag) Encode() []byte {
	s := stored{
		header: header{Format, FormatVersion}, Capacity: t.capacity, Clock: t.clock,
		Decoy: t.decoy.keys.Bytes(), Manager: t.manager.stored(),
		Access: make([]*storedEntry, len(t.access)),
	}
	for i := range t.access {
		if e := &t.access[i]; e.role != protocol.RoleNone {
			s.Access[i] = &storedEntry{e.role, e.rights, e.handle[:], e.domain[:], e.keys.Bytes()}
		}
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

func (o *object) stored() *storedObject {
	if o == nil {
		return nil
	}
	s := &storedObject{Class: o.class[:], Keys: o.keys.Bytes(), Clock: o.clock, Requests: []hexBytes{}, Image: o.image.Bytes()}
	for _, r := range o.records {
		s.Requests = append(s.Requests, slices.Concat(r.caller[:], r.request.Bytes(), r.method[:]))
	}
	return s
}

// ErrNotATag reports a file that is no mock tag, or a damaged one.
var ErrNotATag = fault.New(fault.Input, "not a mock tag, or a damaged one").
	Hint("restore the file, or make a blank tag with `rfidctl mock new PATH`")

// Decode undoes Encode.
func Decode(file []byte, random io.Reader) (*Tag, error) {
	var s stored
	err := json.Unmarshal(file, &s)
	if err != nil {
		// A newer version may have changed the types, but not the header.
		_ = json.Unmarshal(file, &s.header)
	}
	if s.Format == Format && s.Version > FormatVersion {
		return nil, fault.Newer("mock tag", s.Version, FormatVersion)
	}
	if err != nil || s.header != (header{Format, FormatVersion}) {
		return nil, ErrNotATag
	}
	t, err := s.tag(random)
	if err != nil {
		return nil, ErrNotATag
	}
	return t, nil
}

var errDamaged = errors.New("damaged")

func (s *stored) tag(random io.Reader) (*Tag, error) {
	t, err := empty(s.Capacity, random)
	if err != nil || len(s.Access) != len(t.access) || len(s.Objects) != len(t.objects) ||
		s.Manager == nil || len(s.Decoy) != keysSize || s.Clock > protocol.Never {
		return nil, errDamaged
	}
	t.clock, t.decoy.keys = s.Clock, protocol.NewCursor(s.Decoy).EntryKeys()
	for i, e := range s.Access {
		if e == nil {
			continue
		}
		if len(e.Handle) != idSize || len(e.Domain) != idSize || len(e.Keys) != keysSize || e.Role == protocol.RoleNone {
			return nil, errDamaged
		}
		t.access[i] = entry{e.Role, e.Rights, protocol.DomainID(e.Handle), protocol.DomainID(e.Domain), protocol.NewCursor(e.Keys).EntryKeys()}
	}
	if t.manager, err = s.Manager.object(); err != nil || !t.accessSound() ||
		t.manager.class != protocol.Manager || t.manager.keys.ID != (protocol.ObjectID{}) ||
		len(t.manager.image.Fields)+len(t.manager.image.Methods) > 0 {
		return nil, errDamaged
	}
	for i, stored := range s.Objects {
		if stored == nil {
			continue
		}
		o, err := stored.object()
		if err != nil || t.object(o.class) != nil || len(stored.Image) > t.capacity.ObjectSize {
			return nil, errDamaged
		}
		t.objects[i] = o
	}
	return t, nil
}

// accessSound reports whether the operations could have made this access set.
func (t *Tag) accessSound() bool {
	first, seen := t.access[ownerAt], map[protocol.DomainID]bool{noDomain: true}
	owned := first.role == protocol.RoleOwner
	for i, e := range t.access {
		var fits bool
		switch {
		case e.role == protocol.RoleNone && (i != memberAt || !owned):
			continue
		case i == ownerAt:
			fits = (owned || e.role == protocol.RoleHeir) && e.rights == 0 && e.domain != noDomain
		case i == memberAt:
			fits = owned && e.role == protocol.RoleMember && e.rights == 0 && e.domain == first.domain
		default:
			fits = owned && (e.role == protocol.RoleMember || e.role == protocol.RoleInvitee) &&
				e.rights <= protocol.RightInstall && !seen[e.domain]
		}
		if !fits || e.handle == noDomain || (e.handle != e.domain && e.role != protocol.RoleInvitee) {
			return false
		}
		seen[e.domain] = true
	}
	return true
}

func (s *storedObject) object() (*object, error) {
	image, err := protocol.ParseImage(s.Image)
	if err != nil || len(s.Class) != idSize || len(s.Keys) != protocol.ObjectKeysSize ||
		len(s.Requests) > protocol.RequestRecords || s.Clock > protocol.Never {
		return nil, errDamaged
	}
	o := &object{protocol.ClassID(s.Class), protocol.NewCursor(s.Keys).ObjectKeys(), s.Clock, nil, image}
	for _, request := range s.Requests {
		in := protocol.NewCursor(request)
		o.records = append(o.records, record{in.Block(), in.Request(), protocol.MethodID(in.Bytes(8))})
		if !in.Done() {
			return nil, errDamaged
		}
	}
	return o, nil
}
