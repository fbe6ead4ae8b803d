package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// Positions in the access set.
const (
	ownerAt  = 0 // the owner entry or the heir entry
	memberAt = 1 // the owner's member entry
	guestsAt = 2
)

type entry struct {
	role   protocol.Role
	rights protocol.Rights
	handle protocol.DomainID // what HELLO looks up
	domain protocol.DomainID
	keys   protocol.EntryKeys

	sponsor  int // the position of the entry that admitted this one
	salt     protocol.Salt
	grantKey protocol.Key // zeros unless the member can admit guests
}

func (e *entry) free() bool { return e.role == protocol.RoleNone }

var noDomain protocol.DomainID

func (s *session) stage(in *protocol.Cursor) answer {
	s.next = staged(in.EntryKeys())
	return say(protocol.OK)
}

func (s *session) take(in *protocol.Cursor) answer {
	a := s.claim(in)
	if a.status == protocol.OK {
		s.clock = s.now
	}
	return a
}

func (s *session) claim(in *protocol.Cursor) answer {
	ownerKeys, ok := s.previous.(staged)
	if !ok {
		return say(protocol.OutOfOrder)
	}
	domain := protocol.DomainID(in.Block())
	if domain == noDomain {
		return say(protocol.Forbidden)
	}
	s.access[ownerAt] = entry{role: protocol.RoleOwner, handle: domain, domain: domain, keys: protocol.EntryKeys(ownerKeys)}
	s.access[memberAt] = entry{role: protocol.RoleMember, handle: domain, domain: domain, keys: in.EntryKeys()}
	return say(protocol.OK)
}

func (s *session) putMember(in *protocol.Cursor) answer {
	s.access[memberAt].keys = in.EntryKeys()
	return say(protocol.OK)
}

func (s *session) transfer(in *protocol.Cursor) answer {
	oneOff := protocol.DomainID(in.Block())
	if oneOff == noDomain {
		return say(protocol.Forbidden)
	}
	clear(s.access)
	s.access[ownerAt] = entry{role: protocol.RoleHeir, handle: oneOff, domain: oneOff, keys: in.EntryKeys()}
	return say(protocol.OK)
}

func (s *session) relinquish(in *protocol.Cursor) answer {
	wipe := in.Byte()
	if wipe > 1 {
		return say(protocol.Malformed)
	}
	clear(s.access)
	if wipe == 1 {
		clear(s.objects)
	}
	return say(protocol.OK)
}

func (s *session) getEntry(in *protocol.Cursor) answer {
	for i := in.Int(1); i < len(s.access); i++ {
		e := &s.access[i]
		if e.free() {
			continue
		}
		s.next = listed(i)
		return say(protocol.OK, []byte{byte(i), byte(e.role), byte(e.rights)}, e.domain[:], e.keys.Ciphertext[:])
	}
	return say(protocol.NotFound)
}

func (s *session) putID(in *protocol.Cursor) answer {
	position := in.Int(1)
	if s.previous != listed(position) {
		return say(protocol.OutOfOrder)
	}
	copy(s.access[position].keys.Ciphertext[:], in.Rest())
	return say(protocol.OK)
}

func (s *session) resetClock(*protocol.Cursor) answer {
	s.clock = s.now
	return say(protocol.OK)
}
