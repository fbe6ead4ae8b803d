package mocktag

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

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
}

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
	s.access[ownerAt] = entry{protocol.RoleOwner, 0, domain, domain, protocol.EntryKeys(ownerKeys)}
	s.access[memberAt] = entry{protocol.RoleMember, 0, domain, domain, in.EntryKeys()}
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
	s.access[ownerAt] = entry{protocol.RoleHeir, 0, oneOff, oneOff, in.EntryKeys()}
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

// guest returns the first member or invitee entry for domain. Free positions have no domain.
func (s *session) guest(domain protocol.DomainID) *entry {
	guests := s.access[guestsAt:]
	if i := slices.IndexFunc(guests, func(e entry) bool { return e.domain == domain }); i >= 0 {
		return &guests[i]
	}
	return nil
}

func (s *session) grant(in *protocol.Cursor) answer {
	oneOff, domain := protocol.DomainID(in.Block()), protocol.DomainID(in.Block())
	rights := protocol.Rights(in.Byte())
	if rights&^protocol.RightInstall != 0 {
		return say(protocol.Malformed)
	}
	if reserved := []protocol.DomainID{noDomain, s.entry.domain}; slices.Contains(reserved, oneOff) || slices.Contains(reserved, domain) {
		return say(protocol.Forbidden)
	}
	e := s.guest(domain)
	if e == nil {
		e = s.guest(noDomain)
	}
	if e == nil {
		return say(protocol.Full)
	}
	*e = entry{protocol.RoleInvitee, rights, oneOff, domain, in.EntryKeys()}
	return say(protocol.OK)
}

func (s *session) accept(in *protocol.Cursor) answer {
	e := s.entry
	if in.Block() != e.domain {
		return say(protocol.Forbidden)
	}
	e.role, e.handle, e.keys = protocol.RoleMember, e.domain, in.EntryKeys()
	return say(protocol.OK)
}

func (s *session) revoke(in *protocol.Cursor) answer {
	domain := protocol.DomainID(in.Block())
	if domain == s.entry.domain {
		return say(protocol.Forbidden)
	}
	e := s.guest(domain)
	if e == nil || e.role == protocol.RoleNone {
		return say(protocol.NotFound)
	}
	*e = entry{}
	return say(protocol.OK)
}

func (s *session) getEntry(in *protocol.Cursor) answer {
	for i := in.Int(1); i < len(s.access); i++ {
		if e := s.access[i]; e.role != protocol.RoleNone {
			s.next = listed(i)
			return say(protocol.OK, []byte{byte(i), byte(e.role), byte(e.rights)}, e.domain[:], e.keys.Ciphertext[:])
		}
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
