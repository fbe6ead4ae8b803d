package mocktag

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// builtInArguments is the exact length of the arguments of the built-in methods that take no image.
var builtInArguments = map[protocol.MethodID]int{
	protocol.MethodRekey:    protocol.ObjectKeysSize,
	protocol.MethodDelete:   0,
	protocol.MethodRevoke:   protocol.TablesSize,
	protocol.MethodIdentify: 0,
}

func (s *session) runBuiltIn(c *call) answer {
	length, fixed := builtInArguments[c.terms.Method]
	if fixed && length != len(c.arguments) {
		return say(protocol.BadArguments)
	}
	in := protocol.NewCursor(c.arguments)
	switch c.terms.Method {
	case protocol.MethodInstall:
		return s.install(in, c.Parameter)
	case protocol.MethodUpdate:
		return c.update()
	case protocol.MethodRekey:
		return s.rekey(c.object, in.ObjectKeys())
	case protocol.MethodDelete:
		s.remove(c.object)
		return say(protocol.OK)
	case protocol.MethodRevoke:
		c.object.keys.Tables.Merge(in.Tables())
		return say(protocol.OK)
	default: // identify
		return say(protocol.OK, c.object.keys.ID[:])
	}
}

func (s *session) install(in *protocol.Cursor, revision uint32) answer {
	o := &object{class: in.Block(), keys: in.ObjectKeys(), clock: s.now, revision: revision}
	free := slices.Index(s.objects, nil)
	switch {
	case in.Short():
		return say(protocol.BadArguments)
	case s.object(o.class) != nil:
		return say(protocol.Exists)
	case free < 0:
		return say(protocol.Full)
	}
	image, err := protocol.ParseImage(in.Rest())
	if err != nil {
		return say(protocol.BadImage)
	}
	o.image = image
	s.objects[free] = o
	return say(protocol.OK)
}

func (s *session) rekey(o *object, keys protocol.ObjectKeys) answer {
	if keys.ID == (protocol.ObjectID{}) || o == s.manager {
		keys.ID = o.keys.ID
	}
	o.keys, o.clock = keys, s.now
	return say(protocol.OK, o.keys.ID[:])
}

func (c *call) update() answer {
	o, revision := c.object, c.Parameter
	image, err := protocol.ParseImage(c.arguments)
	if err != nil {
		return say(protocol.BadImage)
	}
	if revision != 0 && revision < o.revision {
		return say(protocol.Outdated, binary.BigEndian.AppendUint32(nil, o.revision))
	}
	if !c.fieldsMayGo() {
		for _, old := range o.image.Fields {
			if image.Field(old.ID) == nil {
				return say(protocol.Incompatible, old.ID[:])
			}
		}
	}
	for i := range image.Fields {
		f := &image.Fields[i]
		old := o.image.Field(f.ID)
		if !f.Keep || old == nil {
			continue
		}
		f.Value, f.Lines = bareValue(old), old.Lines
		if f.Kind != old.Kind || !withinBounds(f) {
			return say(protocol.Incompatible, f.ID[:])
		}
	}
	o.image = image
	o.maybeNewer = revision == 0 && o.revision != 0
	if revision != 0 {
		o.revision = revision
	}
	return say(protocol.OK)
}

// fieldsMayGo is the table under "Revisions" in docs/protocol.md, for an update that is not outdated.
func (c *call) fieldsMayGo() bool {
	given, held := c.Parameter, c.object.revision
	switch {
	case c.Options.Has(protocol.OptionFieldsMayGo):
		return true
	case given == 0 && held == 0:
		return true
	case given == 0 || held == 0 || c.object.maybeNewer:
		return c.terms.Flags == protocol.ClassOwner
	}
	return given > held
}

// bareValue returns a field's value, and a number without its leading zeros, so that it may shrink.
func bareValue(f *protocol.Field) []byte {
	if f.Kind == protocol.Uint {
		return bytes.TrimLeft(f.Value, "\x00")
	}
	return f.Value
}

func withinBounds(f *protocol.Field) bool {
	tooLong := func(value []byte) bool { return len(value) > f.Size }
	return !tooLong(f.Value) && len(f.Lines) <= f.Entries && !slices.ContainsFunc(f.Lines, tooLong)
}
