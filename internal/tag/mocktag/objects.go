package mocktag

import (
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

type object struct {
	class    protocol.ClassID
	keys     protocol.ObjectKeys
	clock    protocol.Time
	records  []record // newest first
	revision uint32   // of the class that the image was made from; 0 if unknown
	image    *protocol.Image

	maybeNewer bool // than its revision says, since an update gave none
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
		o := s.objects[i]
		if o == nil {
			continue
		}
		size := binary.BigEndian.AppendUint16(nil, uint16(len(o.image.Bytes())))
		return say(protocol.OK, []byte{byte(i)}, o.class[:], size)
	}
	return say(protocol.NotFound)
}

func (s *session) deleteObject(in *protocol.Cursor) answer {
	o := s.object(in.Block())
	if o == s.manager {
		return say(protocol.Forbidden)
	}
	if o == nil {
		return say(protocol.NotFound)
	}
	s.remove(o)
	return say(protocol.OK)
}
