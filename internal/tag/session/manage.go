package session

import "github.com/rfidctl/rfidctl/internal/tag/protocol"

// Own makes domain the tag's owner: TakeTagOwnership in a default session, the claim in an heir's.
func (s *Session) Own(domain protocol.DomainID, owner, member protocol.EntryKeys) error {
	if _, err := s.Send(protocol.OpStage, owner.Bytes()); err != nil {
		return err
	}
	op := protocol.OpTake
	if s.Role == protocol.RoleHeir {
		op = protocol.OpClaim
	}
	return s.last(op, domain[:], member.Bytes())
}

// PutMember writes the owner's member entry afresh. Old and new keys both work for the domain, so a
// tear leaves nothing in doubt.
func (s *Session) PutMember(keys protocol.EntryKeys) error {
	_, err := s.Send(protocol.OpPutMember, keys.Bytes())
	return err
}

// Transfer is TransferTagOwnership.
func (s *Session) Transfer(oneOff protocol.DomainID, heir protocol.EntryKeys) error {
	return s.last(protocol.OpTransfer, oneOff[:], heir.Bytes())
}

// Relinquish is RelinquishTagOwnership.
func (s *Session) Relinquish(wipe bool) error {
	if wipe {
		return s.last(protocol.OpRelinquish, []byte{1})
	}
	return s.last(protocol.OpRelinquish, []byte{0})
}

// Grant is GrantTagAccess.
func (s *Session) Grant(oneOff, to protocol.DomainID, rights protocol.Rights, invitee protocol.EntryKeys) error {
	if rights.Include(protocol.RightGrant) {
		if err := s.Require(PassingOn); err != nil {
			return err
		}
	}
	return s.change(protocol.OpGrant, grantBody(oneOff, to, rights, invitee))
}

// Accept is AcceptTagAccess.
func (s *Session) Accept(domain protocol.DomainID, member protocol.EntryKeys) error {
	return s.last(protocol.OpAccept, domain[:], member.Bytes())
}

// Revoke is RevokeTagAccess. The domain's guests go too.
func (s *Session) Revoke(domain protocol.DomainID) error {
	return s.change(protocol.OpRevoke, domain[:])
}

// ResetClock sets the tag's clock to the link's time.
func (s *Session) ResetClock() error { return s.change(protocol.OpResetClock) }

// Delete is the tag owner's DeleteObject.
func (s *Session) Delete(class protocol.ClassID) error { return s.change(protocol.OpDelete, class[:]) }
