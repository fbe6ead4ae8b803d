package mocktag

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// accessSound reports whether the operations could have made this access set.
func (t *Tag) accessSound() bool {
	owned := t.access[ownerAt].role == protocol.RoleOwner
	if owned && t.access[memberAt].free() {
		return false
	}
	for position := range t.access {
		e := &t.access[position]
		if e.free() {
			continue
		}
		if position != ownerAt && !owned {
			return false
		}
		if !e.sound() || !t.belongsAt(position) {
			return false
		}
	}
	return true
}

// sound reports whether an entry agrees with itself.
func (e *entry) sound() bool {
	if e.handle == noDomain || e.domain == noDomain {
		return false
	}
	if e.role == protocol.RoleInvitee {
		return !e.hasGranting()
	}
	return e.handle == e.domain && (!e.hasGranting() || e.rights.Include(protocol.RightGrant))
}

// belongsAt reports whether the entry at a position agrees with the rest.
func (t *Tag) belongsAt(position int) bool {
	e, ownerDomain := &t.access[position], t.access[ownerAt].domain
	if position < guestsAt && (e.rights != 0 || e.sponsor != ownerAt) {
		return false
	}
	switch position {
	case ownerAt:
		return e.role == protocol.RoleOwner || e.role == protocol.RoleHeir
	case memberAt:
		return e.role == protocol.RoleMember && e.domain == ownerDomain
	}
	if e.role != protocol.RoleMember && e.role != protocol.RoleInvitee {
		return false
	}
	alone := e.domain != ownerDomain && t.positionOf(e.domain) == position
	return alone && protocol.AllRights.Include(e.rights) && t.descendsFromOwner(e)
}

// descendsFromOwner reports whether an entry's sponsors lead to the owner, each with the rights to have
// admitted the one before.
func (t *Tag) descendsFromOwner(e *entry) bool {
	for range t.access {
		if e.sponsor == ownerAt {
			return true
		}
		if e.sponsor < guestsAt || e.sponsor >= len(t.access) {
			return false
		}
		sponsor := &t.access[e.sponsor]
		if !sponsor.rights.Include(e.rights | protocol.RightGrant) {
			return false
		}
		e = sponsor
	}
	return false // they go round in a circle
}
