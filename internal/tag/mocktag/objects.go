package mocktag

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

type object struct {
	class   protocol.ClassID
	keys    protocol.ObjectKeys
	clock   protocol.Time
	records []record // newest first
	image   *protocol.Image
}

// A record is a request that the object has applied.
type record struct {
	caller  protocol.DomainID
	request protocol.Request
	method  protocol.MethodID
}

func (t *Tag) object(class protocol.ClassID) *object {
	if class == protocol.Manager {
		return t.manager
	}
	for _, o := range t.objects {
		if o != nil && o.class == class {
			return o
		}
	}
	return nil
}

func (t *Tag) remove(o *object) { t.objects[slices.Index(t.objects, o)] = nil }

func (t *Tag) issuerLock() bool { return t.manager.keys.Class != protocol.Key{} }

func (s *session) getInfo(*protocol.Cursor) answer {
	var lock byte
	if s.issuerLock() {
		lock = 1
	}
	return say(protocol.OK, s.capacity.Bytes(), []byte{lock})
}

func (s *session) getObject(in *protocol.Cursor) answer {
	for i := in.Int(1); i < len(s.objects); i++ {
		if o := s.objects[i]; o != nil {
			return say(protocol.OK, []byte{byte(i)}, o.class[:], binary.BigEndian.AppendUint16(nil, uint16(len(o.image.Bytes()))))
		}
	}
	return say(protocol.NotFound)
}

func (s *session) deleteObject(in *protocol.Cursor) answer {
	switch o := s.object(in.Block()); o {
	case s.manager:
		return say(protocol.Forbidden)
	case nil:
		return say(protocol.NotFound)
	default:
		s.remove(o)
		return say(protocol.OK)
	}
}

// builtInArguments is the exact length of the arguments of the built-in methods that take no image.
var builtInArguments = map[protocol.MethodID]int{
	protocol.MethodRekey:    protocol.ObjectKeysSize,
	protocol.MethodDelete:   0,
	protocol.MethodRevoke:   protocol.TablesSize,
	protocol.MethodIdentify: 0,
}

func (s *session) runBuiltIn(o *object, method protocol.MethodID, arguments []byte) answer {
	if n, fixed := builtInArguments[method]; fixed && n != len(arguments) {
		return say(protocol.BadArguments)
	}
	in := protocol.NewCursor(arguments)
	switch method {
	case protocol.MethodInstall:
		return s.install(in)
	case protocol.MethodUpdate:
		return o.update(arguments)
	case protocol.MethodDelete:
		s.remove(o)
		return say(protocol.OK)
	case protocol.MethodRevoke:
		o.keys.Tables.Merge(in.Tables())
		return say(protocol.OK)
	case protocol.MethodRekey:
		keys := in.ObjectKeys()
		if keys.ID == (protocol.ObjectID{}) || o == s.manager {
			keys.ID = o.keys.ID
		}
		o.keys, o.clock = keys, s.now
	}
	return say(protocol.OK, o.keys.ID[:])
}

func (s *session) install(in *protocol.Cursor) answer {
	o := &object{class: in.Block(), keys: in.ObjectKeys(), clock: s.now}
	free := slices.Index(s.objects, nil)
	switch {
	case in.Short():
		return say(protocol.BadArguments)
	case s.object(o.class) != nil:
		return say(protocol.Exists)
	case free < 0:
		return say(protocol.Full)
	}
	var err error
	if o.image, err = protocol.ParseImage(in.Rest()); err != nil {
		return say(protocol.BadImage)
	}
	s.objects[free] = o
	return say(protocol.OK)
}

func (o *object) update(encoded []byte) answer {
	image, err := protocol.ParseImage(encoded)
	if err != nil {
		return say(protocol.BadImage)
	}
	for i := range image.Fields {
		f := &image.Fields[i]
		old := slices.IndexFunc(o.image.Fields, func(old protocol.Field) bool { return old.ID == f.ID })
		if f.Keep && old >= 0 && !carryOver(f, o.image.Fields[old]) {
			return say(protocol.Incompatible, f.ID[:])
		}
	}
	o.image = image
	return say(protocol.OK)
}

// carryOver gives f the old field's value, and reports whether it fits.
func carryOver(f *protocol.Field, old protocol.Field) bool {
	f.Value, f.Lines = old.Value, old.Lines
	if old.Kind == protocol.Uint {
		f.Value = bytes.TrimLeft(old.Value, "\x00")
	}
	tooLong := func(value []byte) bool { return len(value) > f.Size }
	return f.Kind == old.Kind && !tooLong(f.Value) && len(f.Lines) <= f.Entries && !slices.ContainsFunc(f.Lines, tooLong)
}
