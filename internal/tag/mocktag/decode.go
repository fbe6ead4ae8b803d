package mocktag

import (
	"encoding/json"
	"io"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// ErrNotATag reports a file that is no mock tag, or a damaged one.
var ErrNotATag = fault.New(fault.Input, "not a mock tag, or a damaged one").
	Hint("restore the file, or make a blank tag with `rfidctl mock new PATH`")

// Decode undoes Encode. A file of any version opens as a tag of version 2.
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
	if err != nil || s.Format != Format {
		return nil, ErrNotATag
	}
	t, ok := s.tag(random)
	if !ok || s.Version < t.FileVersion() {
		return nil, ErrNotATag
	}
	return t, nil
}

func (s *stored) tag(random io.Reader) (*Tag, bool) {
	t, err := empty(s.Capacity, random)
	if err != nil || len(s.Decoy) != keysSize || s.Clock > uint64(protocol.Never) {
		return nil, false
	}
	t.clock = protocol.Time(s.Clock)
	t.decoy.keys = protocol.NewCursor(s.Decoy).EntryKeys()
	return t, t.loadAccess(s.Access) && t.loadManager(s.Manager) && t.loadObjects(s.Objects)
}

func (t *Tag) loadAccess(entries []*storedEntry) bool {
	if len(entries) != len(t.access) {
		return false
	}
	for i, stored := range entries {
		if stored == nil {
			continue
		}
		e, ok := stored.entry()
		if !ok {
			return false
		}
		t.access[i] = e
	}
	return t.accessSound()
}

func (s *storedEntry) entry() (entry, bool) {
	if s.Role == protocol.RoleNone || len(s.Handle) != idSize || len(s.Domain) != idSize || len(s.Keys) != keysSize {
		return entry{}, false
	}
	e := entry{
		role:    s.Role,
		rights:  s.Rights,
		handle:  protocol.DomainID(s.Handle),
		domain:  protocol.DomainID(s.Domain),
		keys:    protocol.NewCursor(s.Keys).EntryKeys(),
		sponsor: s.Sponsor,
	}
	in := protocol.NewCursor(s.Granting)
	if in.Len() > 0 {
		e.salt, e.grantKey = in.Block(), in.Block()
	}
	return e, in.Done()
}

func (t *Tag) loadManager(stored *storedObject) bool {
	if stored == nil {
		return false
	}
	o, ok := stored.object()
	if !ok || o.class != protocol.Manager || o.keys.ID != (protocol.ObjectID{}) {
		return false
	}
	t.manager = o
	// It has only built-in methods, which are never settled.
	noImage := len(o.image.Fields) == 0 && len(o.image.Methods) == 0
	return noImage && o.revision == 0 && !slices.ContainsFunc(o.records, record.needsVersion2)
}

func (t *Tag) loadObjects(objects []*storedObject) bool {
	if len(objects) != len(t.objects) {
		return false
	}
	for i, stored := range objects {
		if stored == nil {
			continue
		}
		o, ok := stored.object()
		if !ok || t.object(o.class) != nil || len(stored.Image) > t.capacity.ObjectSize {
			return false
		}
		t.objects[i] = o
	}
	return true
}

func (s *storedObject) object() (*object, bool) {
	if len(s.Class) != idSize || len(s.Keys) != protocol.ObjectKeysSize {
		return nil, false
	}
	if len(s.Requests) > protocol.RequestRecords || s.Clock > uint64(protocol.Never) {
		return nil, false
	}
	if s.MaybeNewer && s.Revision == 0 {
		return nil, false
	}
	image, err := protocol.ParseImage(s.Image)
	if err != nil {
		return nil, false
	}
	o := &object{
		class:      protocol.ClassID(s.Class),
		keys:       protocol.NewCursor(s.Keys).ObjectKeys(),
		clock:      protocol.Time(s.Clock),
		revision:   s.Revision,
		maybeNewer: s.MaybeNewer,
		image:      image,
	}
	for _, request := range s.Requests {
		r, ok := decodeRecord(request)
		if !ok {
			return nil, false
		}
		o.records = append(o.records, r)
	}
	return o, true
}

func decodeRecord(stored []byte) (record, bool) {
	in := protocol.NewCursor(stored)
	r := record{caller: in.Block(), request: in.Request(), method: protocol.MethodID(in.Bytes(8))}
	if in.Len() > 0 {
		r.unconfirmed, r.outcome = in.Time(), in.Byte()
	}
	return r, in.Done() && r.outcome&^(protocol.OutcomeSettles|protocol.OutcomeSettled) == 0
}
