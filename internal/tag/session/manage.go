package session

import (
	"errors"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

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
	return s.change(protocol.OpGrant, oneOff[:], to[:], []byte{byte(rights)}, invitee.Bytes())
}

// Accept is AcceptTagAccess.
func (s *Session) Accept(domain protocol.DomainID, member protocol.EntryKeys) error {
	return s.last(protocol.OpAccept, domain[:], member.Bytes())
}

// Revoke is RevokeTagAccess.
func (s *Session) Revoke(domain protocol.DomainID) error {
	return s.change(protocol.OpRevoke, domain[:])
}

// ResetClock sets the tag's clock to the link's time.
func (s *Session) ResetClock() error { return s.change(protocol.OpResetClock) }

// Delete is the tag owner's DeleteObject.
func (s *Session) Delete(class protocol.ClassID) error { return s.change(protocol.OpDelete, class[:]) }

// An Entry is what the owner sees of an access entry.
type Entry struct {
	Position   int
	Role       protocol.Role
	Rights     protocol.Rights
	Domain     protocol.DomainID
	Ciphertext elgamal.Ciphertext
}

// each walks the positions that op lists. visit reads the rest of each answer.
func (s *Session) each(op protocol.Op, size int, visit func(position int, in *protocol.Cursor) error) error {
	for from := 0; ; {
		answer, err := s.Send(op, []byte{byte(from)})
		if Refused(err, protocol.NotFound) {
			return nil
		} else if err != nil {
			return err
		}
		if len(answer) != 1+size || int(answer[0]) < from || answer[0] > max(protocol.MaxDomains, protocol.MaxObjects) {
			return s.garbled()
		}
		if err := visit(int(answer[0]), protocol.NewCursor(answer[1:])); err != nil {
			return err
		}
		from = int(answer[0]) + 1
	}
}

// EachEntry is ReEncryptGetIds, one entry at a time.
func (s *Session) EachEntry(visit func(Entry) error) error {
	return s.each(protocol.OpGetEntry, 18+protocol.CiphertextSize, func(position int, in *protocol.Cursor) error {
		return visit(Entry{position, protocol.Role(in.Byte()), protocol.Rights(in.Byte()), in.Block(), elgamal.Ciphertext(in.Rest())})
	})
}

// Reencrypt re-encrypts every entry's identifier. It returns how many it wrote, and the entries that
// it left alone because their elements were invalid or the identity.
func (s *Session) Reencrypt() (done int, spoiled []Entry, err error) {
	err = s.EachEntry(func(e Entry) error {
		fresh, err := elgamal.Reencrypt(s.link.Random, e.Ciphertext)
		if errors.Is(err, elgamal.ErrElement) {
			spoiled = append(spoiled, e)
			return nil
		} else if err != nil {
			return err
		}
		if err = s.change(protocol.OpPutID, []byte{byte(e.Position)}, fresh[:]); err == nil {
			done++
		}
		return err
	})
	return done, spoiled, err
}

// An Object is what the tag owner sees of an object.
type Object struct {
	Class protocol.ClassID
	Size  int
}

// Objects lists the objects, without the management object.
func (s *Session) Objects() (objects []Object, err error) {
	err = s.each(protocol.OpGetObject, 18, func(_ int, in *protocol.Cursor) error {
		objects = append(objects, Object{in.Block(), in.Int(2)})
		return nil
	})
	return objects, err
}

// Info returns what the tag can hold, and whether it is under an issuer lock.
func (s *Session) Info() (capacity protocol.Capacity, locked bool, err error) {
	answer, err := s.Send(protocol.OpGetInfo)
	if err != nil {
		return capacity, false, err
	}
	in := protocol.NewCursor(answer)
	if capacity, locked = in.Capacity(), in.Byte() == 1; !in.Done() {
		return capacity, false, s.garbled()
	}
	return capacity, locked, nil
}
