package session

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A Guest is a member or an invitee other than the owner, with the domain that admitted it.
type Guest struct {
	Role    protocol.Role
	Rights  protocol.Rights
	Domain  protocol.DomainID
	Sponsor protocol.DomainID
}

const guestSize = 2 + 16 + 16

// Guests lists, for the owner, every entry but its own, and for a member those that it admitted itself.
func (s *Session) Guests() ([]Guest, error) {
	if err := s.Require(PassingOn); err != nil {
		return nil, err
	}
	var guests []Guest
	for index := range protocol.MaxDomains {
		in, err := s.ask(guestSize, protocol.OpGetGuest, []byte{byte(index)})
		if Refused(err, protocol.NotFound) {
			return guests, nil
		}
		if err != nil {
			return nil, err
		}
		guests = append(guests, Guest{
			Role:    protocol.Role(in.Byte()),
			Rights:  protocol.Rights(in.Byte()),
			Domain:  in.Block(),
			Sponsor: in.Block(),
		})
	}
	return nil, s.garbled() // no tag holds so many
}

// AcceptAsSponsor is Accept for an invitee with the right to grant. It leaves on the tag the key with
// which the member admits guests: protocol.Secret.GrantKey of a random salt.
func (s *Session) AcceptAsSponsor(domain protocol.DomainID, member protocol.EntryKeys, salt protocol.Salt, grantKey protocol.Key) error {
	if err := s.Require(PassingOn); err != nil {
		return err
	}
	return s.last(protocol.OpAccept, domain[:], member.Bytes(), salt[:], grantKey[:])
}

// Salt returns the salt of this member's grant key. The tag answers FORBIDDEN if the entry has none.
func (s *Session) Salt() (protocol.Salt, error) {
	if err := s.Require(PassingOn); err != nil {
		return protocol.Salt{}, err
	}
	in, err := s.ask(len(protocol.Salt{}), protocol.OpGetSalt)
	if err != nil {
		return protocol.Salt{}, err
	}
	return in.Block(), nil
}

// PassOn is a member's Grant.
func (s *Session) PassOn(grantKey protocol.Key, oneOff, to protocol.DomainID, rights protocol.Rights, invitee protocol.EntryKeys) error {
	return s.changeAsSponsor(grantKey, protocol.OpPassOn, grantBody(oneOff, to, rights, invitee))
}

// Withdraw is a member's Revoke, of a domain that it admitted. That domain's guests go too.
func (s *Session) Withdraw(grantKey protocol.Key, domain protocol.DomainID) error {
	return s.changeAsSponsor(grantKey, protocol.OpWithdraw, domain[:])
}

// changeAsSponsor seals a change a second time, so that the domain's stations can neither make nor read it.
func (s *Session) changeAsSponsor(grantKey protocol.Key, op protocol.Op, body []byte) error {
	if err := s.Require(PassingOn); err != nil {
		return err
	}
	counter := s.counter + 1
	sealer := protocol.NewSealer(s.channel.SponsorKey(grantKey, counter, op))
	return s.change(op, sealer.Seal(protocol.ToTag, counter, body))
}

func grantBody(oneOff, to protocol.DomainID, rights protocol.Rights, invitee protocol.EntryKeys) []byte {
	return slices.Concat(oneOff[:], to[:], []byte{byte(rights)}, invitee.Bytes())
}
