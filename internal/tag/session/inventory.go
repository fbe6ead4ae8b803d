package session

import (
	"errors"

	"github.com/rfidctl/rfidctl/internal/tag/elgamal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// each walks the positions that op lists. visit reads the rest of each answer, which has that size.
func (s *Session) each(op protocol.Op, size int, visit func(position int, in *protocol.Cursor) error) error {
	from := 0
	for {
		in, err := s.ask(1+size, op, []byte{byte(from)})
		if Refused(err, protocol.NotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		// Positions must rise and stay in bounds, or a hostile tag could list for ever.
		position := in.Int(1)
		if position < from || position > max(protocol.MaxDomains, protocol.MaxObjects) {
			return s.garbled()
		}
		if err := visit(position, in); err != nil {
			return err
		}
		from = position + 1
	}
}

// An Entry is what the owner sees of an access entry.
type Entry struct {
	Position   int
	Role       protocol.Role
	Rights     protocol.Rights
	Domain     protocol.DomainID
	Ciphertext elgamal.Ciphertext
}

// EachEntry is ReEncryptGetIds, one entry at a time.
func (s *Session) EachEntry(visit func(Entry) error) error {
	const size = 2 + 16 + protocol.CiphertextSize
	return s.each(protocol.OpGetEntry, size, func(position int, in *protocol.Cursor) error {
		return visit(Entry{
			Position:   position,
			Role:       protocol.Role(in.Byte()),
			Rights:     protocol.Rights(in.Byte()),
			Domain:     in.Block(),
			Ciphertext: elgamal.Ciphertext(in.Rest()),
		})
	})
}

// Reencrypt re-encrypts every entry's identifier. It returns how many it wrote, and the entries that
// it left alone because their elements were invalid or the identity.
func (s *Session) Reencrypt() (done int, spoiled []Entry, err error) {
	return s.ReencryptEach(func(Entry) {})
}

// ReencryptEach is Reencrypt, and shows each entry to see on the way.
func (s *Session) ReencryptEach(see func(Entry)) (done int, spoiled []Entry, err error) {
	err = s.EachEntry(func(e Entry) error {
		see(e)
		fresh, err := elgamal.Reencrypt(s.link.Random, e.Ciphertext)
		if errors.Is(err, elgamal.ErrElement) {
			spoiled = append(spoiled, e)
			return nil
		}
		if err != nil {
			return err
		}
		if err := s.change(protocol.OpPutID, []byte{byte(e.Position)}, fresh[:]); err != nil {
			return err
		}
		done++
		return nil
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
	const size = 16 + 2
	err = s.each(protocol.OpGetObject, size, func(_ int, in *protocol.Cursor) error {
		objects = append(objects, Object{Class: in.Block(), Size: in.Int(2)})
		return nil
	})
	return objects, err
}

// Info returns what the tag can hold, and whether it is under an issuer lock.
func (s *Session) Info() (capacity protocol.Capacity, locked bool, err error) {
	const size = 4 + 1
	in, err := s.ask(size, protocol.OpGetInfo)
	if err != nil {
		return protocol.Capacity{}, false, err
	}
	return in.Capacity(), in.Byte() == 1, nil
}
