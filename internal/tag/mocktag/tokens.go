package mocktag

import (
	"encoding/binary"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// token derives the token that the caller must hold.
func (s *session) token(c *call) protocol.Key {
	var keys protocol.ObjectKeys
	switch {
	case s.entry.role == protocol.RoleDefault: // keys of zeros
	case c.object == nil:
		keys.Class, keys.Identify = s.decoy.keys.Access, s.decoy.keys.Access
	default:
		keys = c.object.keys
	}
	if c.terms.Method == protocol.MethodIdentify {
		return c.terms.Token(keys.Identify, s.entry.domain, keys.ID)
	}
	return c.terms.Token(keys.Class, s.entry.domain, keys.ID)
}

// isUnowned reports whether anyone may make the call while the tag has no owner.
func (c *call) isUnowned() bool {
	t := c.terms
	if t.Expiry != protocol.Never || t.Serial != 0 || t.Flags != 0 || len(t.Links) > 0 {
		return false
	}
	// An image may flag a method with a built-in's id, but the tag would run the built-in.
	if t.Method.BuiltIn() {
		return false
	}
	method := c.object.image.Method(t.Method)
	return method != nil && method.Unowned
}

// coherent reports whether a token's terms agree with one another: step 3.
func coherent(t protocol.Terms) bool {
	expiry := t.Expiry
	for _, link := range t.Links {
		if t.Flags&protocol.Delegable == 0 || link.Expiry > expiry {
			return false
		}
		expiry = link.Expiry
	}
	if t.Flags&protocol.ClassOwner != 0 {
		return t.Flags == protocol.ClassOwner
	}
	return t.Flags&protocol.Once == 0 || t.Method != protocol.MethodIdentify
}

// mayCall is step 4.
func (s *session) mayCall(c *call) bool {
	if c.object != s.manager {
		return c.terms.Method != protocol.MethodInstall
	}
	// Without a lock anyone can make tokens, and must learn nothing that marks the tag.
	if !s.issuerLock() && c.terms.Flags != protocol.ClassOwner {
		return false
	}
	isOwner := s.entry.role == protocol.RoleOwner
	switch c.terms.Method {
	case protocol.MethodInstall:
		return isOwner || s.entry.rights.Include(protocol.RightInstall)
	case protocol.MethodRekey:
		return isOwner || s.issuerLock()
	case protocol.MethodRevoke, protocol.MethodIdentify:
		return s.issuerLock()
	}
	return false
}

// judge says whether a genuine token is still good: step 5.
func (s *session) judge(c *call) answer {
	t, o := c.terms, c.object
	once := t.Flags&protocol.Once != 0
	table := o.keys.Tables.For(once)
	switch {
	case t.Flags == protocol.ClassOwner:
		return say(protocol.OK)
	case table.Dead(t.Serial) && once:
		return say(protocol.Spent, binary.BigEndian.AppendUint32(nil, table.Floor))
	case table.Dead(t.Serial):
		return say(protocol.Revoked)
	case t.Until() != protocol.Never && max(s.now, s.clock, o.clock) >= t.Until():
		return say(protocol.Expired, s.clock.Append(nil), o.clock.Append(nil))
	}
	return say(protocol.OK)
}
