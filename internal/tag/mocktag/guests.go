package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// nowhere is the position of an entry that is not there.
const nowhere = -1

// An invitation is the body of a GRANT.
type invitation struct {
	oneOff, domain protocol.DomainID
	rights         protocol.Rights
	keys           protocol.EntryKeys
}

func readInvitation(in *protocol.Cursor) invitation {
	return invitation{oneOff: in.Block(), domain: in.Block(), rights: protocol.Rights(in.Byte()), keys: in.EntryKeys()}
}

func (v invitation) names(id protocol.DomainID) bool { return id == v.oneOff || id == v.domain }

// clashes reports whether HELLO could take e for the invited entry, now or after an ACCEPT.
func (v invitation) clashes(e *entry) bool {
	return !e.free() && (v.names(e.handle) || v.names(e.domain))
}

// position returns where this session's entry is in the access set.
func (s *session) position() int {
	for i := range s.access {
		if &s.access[i] == s.entry {
			return i
		}
	}
	return nowhere
}

// positionOf returns where the member or invitee entry for a domain other than the owner is.
func (t *Tag) positionOf(domain protocol.DomainID) int {
	for i := guestsAt; i < len(t.access); i++ {
		if !t.access[i].free() && t.access[i].domain == domain {
			return i
		}
	}
	return nowhere
}

// positionFor returns where an invitee entry for the domain goes: over its entry, or at the lowest
// free position.
func (t *Tag) positionFor(domain protocol.DomainID) int {
	held := t.positionOf(domain)
	if held != nowhere {
		return held
	}
	for i := guestsAt; i < len(t.access); i++ {
		if t.access[i].free() {
			return i
		}
	}
	return nowhere
}

// dismiss removes the entry at a position from guestsAt on, and its guests.
func (t *Tag) dismiss(position int) {
	t.access[position] = entry{}
	t.dismissGuests(position)
}

func (t *Tag) dismissGuests(sponsor int) {
	for i := guestsAt; i < len(t.access); i++ {
		if t.access[i].sponsor == sponsor {
			t.dismiss(i)
		}
	}
}

// invite writes an invitee entry. The guests of the entry that it replaces stay only if the owner made
// both, since a sponsor can accept its own invitation, and only if no right is lost.
func (t *Tag) invite(position int, v invitation, sponsor int) {
	old := &t.access[position]
	guestsStay := sponsor == ownerAt && old.sponsor == ownerAt && v.rights.Include(old.rights)
	if !guestsStay {
		t.dismissGuests(position)
	}
	t.access[position] = entry{
		role: protocol.RoleInvitee, rights: v.rights, handle: v.oneOff, domain: v.domain, keys: v.keys, sponsor: sponsor,
	}
}

func (s *session) grant(in *protocol.Cursor) answer {
	v := readInvitation(in)
	if !protocol.AllRights.Include(v.rights) {
		return say(protocol.Malformed)
	}
	if v.names(noDomain) || v.names(s.entry.domain) {
		return say(protocol.Forbidden)
	}
	position := s.positionFor(v.domain)
	if position == nowhere {
		return say(protocol.Full)
	}
	s.invite(position, v, ownerAt)
	// No entry that a member made may stand in the way of the owner's.
	for i := guestsAt; i < len(s.access); i++ {
		if s.access[i].sponsor != ownerAt && v.clashes(&s.access[i]) {
			s.dismiss(i)
		}
	}
	return say(protocol.OK)
}

func (s *session) accept(in *protocol.Cursor) answer {
	const plainSize, sponsorSize = idSize + keysSize, idSize + keysSize + 2*16
	e := s.entry
	asSponsor := in.Len() == sponsorSize && e.rights.Include(protocol.RightGrant)
	if in.Len() != plainSize && !asSponsor {
		return say(protocol.Malformed)
	}
	if in.Block() != e.domain {
		return say(protocol.Forbidden)
	}
	e.role, e.handle, e.keys = protocol.RoleMember, e.domain, in.EntryKeys()
	if asSponsor {
		e.salt, e.grantKey = in.Block(), in.Block()
	}
	return say(protocol.OK)
}

func (s *session) revoke(in *protocol.Cursor) answer {
	domain := protocol.DomainID(in.Block())
	if domain == s.entry.domain {
		return say(protocol.Forbidden)
	}
	position := s.positionOf(domain)
	if position == nowhere {
		return say(protocol.NotFound)
	}
	s.dismiss(position)
	return say(protocol.OK)
}

func (s *session) getGuest(in *protocol.Cursor) answer {
	var seen []*entry
	for i := guestsAt; i < len(s.access); i++ {
		e := &s.access[i]
		if !e.free() && (s.entry.role == protocol.RoleOwner || e.sponsor == s.position()) {
			seen = append(seen, e)
		}
	}
	index := in.Int(1)
	if index >= len(seen) {
		return say(protocol.NotFound)
	}
	e := seen[index]
	return say(protocol.OK, []byte{byte(e.role), byte(e.rights)}, e.domain[:], s.access[e.sponsor].domain[:])
}

func (e *entry) hasGrantKey() bool { return e.grantKey != protocol.Key{} }

func (s *session) getSalt(*protocol.Cursor) answer {
	if !s.entry.hasGrantKey() {
		return say(protocol.Forbidden)
	}
	return say(protocol.OK, s.entry.salt[:])
}

// openAsSponsor opens a body that only the holder of the entry's grant key can have sealed.
func (s *session) openAsSponsor(op protocol.Op, in *protocol.Cursor) (*protocol.Cursor, protocol.Status) {
	if !s.entry.hasGrantKey() {
		return nil, protocol.Forbidden
	}
	sealer := protocol.NewSealer(s.channel.SponsorKey(s.entry.grantKey, s.counter, op))
	body, ok := sealer.Open(protocol.ToTag, s.counter, in.Rest())
	if !ok {
		return nil, protocol.Denied
	}
	return protocol.NewCursor(body), protocol.OK
}

func (s *session) passOn(in *protocol.Cursor) answer {
	body, status := s.openAsSponsor(protocol.OpPassOn, in)
	if status != protocol.OK {
		return say(status)
	}
	v := readInvitation(body)
	if !protocol.AllRights.Include(v.rights) {
		return say(protocol.Malformed)
	}
	if !s.entry.rights.Include(v.rights) || v.names(noDomain) {
		return say(protocol.Forbidden)
	}
	sponsor := s.position()
	for i := range s.access {
		e := &s.access[i]
		ownGuest := e.sponsor == sponsor && e.domain == v.domain
		if v.clashes(e) && !ownGuest {
			return say(protocol.Forbidden)
		}
	}
	position := s.positionFor(v.domain)
	if position == nowhere {
		return say(protocol.Full)
	}
	s.invite(position, v, sponsor)
	return say(protocol.OK)
}

func (s *session) withdraw(in *protocol.Cursor) answer {
	body, status := s.openAsSponsor(protocol.OpWithdraw, in)
	if status != protocol.OK {
		return say(status)
	}
	position := s.positionOf(body.Block())
	if position == nowhere || s.access[position].sponsor != s.position() {
		return say(protocol.NotFound)
	}
	s.dismiss(position)
	return say(protocol.OK)
}
