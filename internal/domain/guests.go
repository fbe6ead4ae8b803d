package domain

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// The reasons for which a member cannot pass on access.
const (
	ReasonUnknownRight fault.Reason = "unknown-right"
	ReasonRightLacking fault.Reason = "right-lacking"
	ReasonNoGrantKey   fault.Reason = "no-grant-key"
	ReasonNotOurGuest  fault.Reason = "not-our-guest"
)

// RightNames are the rights that a member can be given, from the lowest bit of protocol.Rights on.
func RightNames() []string { return []string{"install", "grant"} }

// ParseRights returns the rights with these names.
func ParseRights(names []string) (protocol.Rights, error) {
	var rights protocol.Rights
	for _, name := range names {
		bit := slices.Index(RightNames(), name)
		if bit < 0 {
			return 0, fault.New(fault.Input, "unknown right %s", text.Quote(name)).Because(ReasonUnknownRight)
		}
		rights |= 1 << bit
	}
	return rights, nil
}

func rightNames(rights protocol.Rights) []string {
	names := []string{}
	for bit, name := range RightNames() {
		if rights&(1<<bit) != 0 {
			names = append(names, name)
		}
	}
	return names
}

// A host is a session in which this domain may admit and remove others: the owner's, or that of a
// member with the right to grant.
type host struct {
	*session.Session
	grantKey protocol.Key // a member's
}

// host opens such a session.
func (t *Tap) host() (host, error) {
	if t.d.card.IsStation {
		return host{}, errStation
	}
	s, err := t.strongest()
	if isStranger(err) {
		return host{}, ErrNotOwner
	}
	if err != nil {
		return host{}, err
	}
	if s.Role == protocol.RoleOwner {
		return host{Session: s}, nil
	}
	if s.Rights&protocol.RightGrant == 0 {
		return host{}, fault.New(fault.Refused, "%w, and has not been given the right to grant access to it", ErrNotOwner)
	}
	salt, err := s.Salt()
	if err != nil {
		return host{}, reword(err, nil, map[protocol.Status]wording{
			protocol.Forbidden: {ReasonNoGrantKey, "this domain accepted its invitation with an older rfidctl, so the tag has no key for its right to grant"},
		})
	}
	return host{s, t.d.view().firstSeed().GrantKey(salt)}, nil
}

func (h host) isOwner() bool { return h.Role == protocol.RoleOwner }

// mayGive refuses rights that the tag would not let this domain give.
func (h host) mayGive(rights protocol.Rights) error {
	if lacking := rights &^ h.Rights; !h.isOwner() && lacking != 0 {
		return fault.New(fault.Refused, "this domain cannot give the right %s, which it lacks itself", rightNames(lacking)[0]).Because(ReasonRightLacking)
	}
	if rights&protocol.RightGrant != 0 {
		return h.Require(session.PassingOn)
	}
	return nil
}

func (h host) invite(to *Handover, rights protocol.Rights, invitee protocol.EntryKeys) error {
	if h.isOwner() {
		return h.Grant(to.ID, to.To, rights, invitee)
	}
	return h.PassOn(h.grantKey, to.ID, to.To, rights, invitee)
}

func (h host) remove(guest keystore.ID) error {
	if h.isOwner() {
		return h.Revoke(guest)
	}
	return h.Withdraw(h.grantKey, guest)
}

// accept makes an invitee's entry this domain's. With the right to grant it gets a grant key, which comes
// from the first epoch's owner seed: every backup has that, and no station does.
func (t *Tap) accept(s *session.Session, member protocol.EntryKeys) error {
	if s.Rights&protocol.RightGrant == 0 {
		return s.Accept(t.d.self, member)
	}
	salt := protocol.Salt(keystore.NewID())
	return s.AcceptAsSponsor(t.d.self, member, salt, t.d.view().firstSeed().GrantKey(salt))
}

// GuestInfo is a domain that this one admitted to a tag of which it is a member.
type GuestInfo struct {
	Domain keystore.ID `json:"domain"`
	Name   string      `json:"name"` // empty without its domain card
	Role   string      `json:"role"`
	Rights []string    `json:"rights"`
}

// ownGuests lists a member's guests. It returns nil for a member that may have none.
func (t *Tap) ownGuests(s *session.Session) ([]GuestInfo, error) {
	if s.Rights&protocol.RightGrant == 0 {
		return nil, nil
	}
	guests, err := s.Guests()
	if err != nil {
		return nil, err
	}
	infos := []GuestInfo{}
	for _, g := range guests {
		card, _ := t.d.view().cardOf(g.Domain) // an unknown domain has no name
		infos = append(infos, GuestInfo{Domain: g.Domain, Name: card.Name, Role: g.Role.String(), Rights: rightNames(g.Rights)})
	}
	return infos, nil
}

// noteSponsors fills in who admitted each entry of the access set of a tag that this domain owns.
func (t *Tap) noteSponsors(s *session.Session, access []AccessInfo) error {
	// On a version 1 tag nobody but the owner can have.
	sponsors := map[keystore.ID]keystore.ID{}
	for _, entry := range access {
		if entry.Domain != t.d.self {
			sponsors[entry.Domain] = t.d.self
		}
	}
	if len(sponsors) > 0 && s.Version() > 1 {
		guests, err := s.Guests()
		if err != nil {
			return err
		}
		for _, g := range guests {
			sponsors[g.Domain] = g.Sponsor
		}
	}
	for i := range access {
		access[i].GrantedBy = sponsors[access[i].Domain]
	}
	return nil
}
