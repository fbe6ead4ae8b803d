package domain

import (
	"encoding/hex"

	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/keystore"
)

// Identity is what a member learns of a tag.
type Identity struct {
	ID    string `json:"id"`
	EPC   string `json:"epc,omitempty"`
	Role  string `json:"role"` // "owner" if this domain owns the tag, else "member"
	Epoch uint32 `json:"epoch"`
	// Blocked says that this key store refuses to serve the tag: see Refusal.
	Blocked bool `json:"blocked,omitempty"`
}

func (t *Tap) identity(s *session.Session) Identity {
	id := tagid.ID(s.ID)
	epc, _ := id.EPC()
	role := protocol.RoleMember
	if s.Rights&protocol.RightOwns != 0 {
		role = protocol.RoleOwner
	}
	return Identity{id.String(), epc, role.String(), s.Epoch, t.refuseBlocked(s) != nil}
}

// Identify authenticates the tag, which also re-encrypts this domain's identifier on it.
func (t *Tap) Identify() (Identity, error) {
	s, err := t.everyday()
	if err != nil {
		return Identity{}, err
	}
	return t.identity(s), nil
}

// Info is all that this domain can learn of a tag.
type Info struct {
	State string `json:"state"`        // owned, unowned or in-transit
	To    string `json:"to,omitempty"` // for a tag that this domain has put in transit
	*Identity
	*Inventory
	// Guests are the domains that this one has admitted, if it is a member with the right to grant.
	Guests []GuestInfo `json:"guests,omitzero"`
}

// Inventory is what only the owner sees.
type Inventory struct {
	Clock      string            `json:"clock"`
	IssuerLock bool              `json:"issuer_lock"`
	Capacity   protocol.Capacity `json:"capacity"`
	Access     []AccessInfo      `json:"access"`
	Objects    []ObjectInfo      `json:"objects"`
}

// AccessInfo is one entry of the access set.
type AccessInfo struct {
	Domain     keystore.ID `json:"domain"`
	Name       string      `json:"name"` // empty without the domain's card
	Role       string      `json:"role"`
	Rights     []string    `json:"rights"`
	Ciphertext string      `json:"ciphertext"`
	// GrantedBy is the domain that admitted this one. It is zeros for the owner's own entries.
	GrantedBy keystore.ID `json:"granted_by,omitzero"`
}

// ObjectInfo is one object, as the tag's owner sees it.
type ObjectInfo struct {
	Class   string      `json:"class"` // its id, if this key store does not know the class
	ClassID keystore.ID `json:"class_id"`
	Size    int         `json:"size"`
}

// Info tries each way in that this key store has. To a stranger, owned and in transit look alike.
func (t *Tap) Info() (Info, error) {
	s, err := t.strongest()
	if isStranger(err) {
		return t.infoFromOutside(err)
	}
	if err != nil {
		return Info{}, err
	}
	id := t.identity(s)
	info := Info{State: "owned", Identity: &id}
	if s.Role != protocol.RoleOwner {
		info.Guests, err = t.ownGuests(s)
		return info, explain(err, nil)
	}
	info.Inventory, err = t.inventory(s)
	return info, explain(err, nil)
}

// infoFromOutside is Info for a tag that holds no entry of this domain's. It returns refusal unless the
// tag is unowned, or in transit from this domain.
func (t *Tap) infoFromOutside(refusal error) (Info, error) {
	_, err := t.link.OpenDefault()
	if !isStranger(err) {
		return Info{State: "unowned"}, err
	}
	h, err := t.inTransit(keystore.ID{})
	if err != nil {
		return Info{}, err
	}
	if h == nil {
		return Info{}, refusal
	}
	return Info{State: "in-transit", To: t.d.view().label(h.To)}, nil
}

func (t *Tap) inventory(s *session.Session) (*Inventory, error) {
	capacity, locked, err := s.Info()
	if err != nil {
		return nil, err
	}
	v := t.d.view()
	inventory := &Inventory{Clock: s.Clock.String(), IssuerLock: locked, Capacity: capacity, Objects: []ObjectInfo{}}
	err = s.EachEntry(func(e session.Entry) error {
		inventory.Access = append(inventory.Access, v.accessInfo(e))
		return nil
	})
	if err != nil {
		return nil, err
	}
	if err := t.noteSponsors(s, inventory.Access); err != nil {
		return nil, err
	}
	objects, err := s.Objects()
	if err != nil {
		return nil, err
	}
	for _, o := range objects {
		inventory.Objects = append(inventory.Objects, ObjectInfo{Class: v.classLabel(o.Class), ClassID: o.Class, Size: o.Size})
	}
	return inventory, nil
}

func (v *view) accessInfo(e session.Entry) AccessInfo {
	card, _ := v.cardOf(e.Domain) // an unknown domain has no name
	return AccessInfo{Domain: e.Domain, Name: card.Name, Role: e.Role.String(), Rights: rightNames(e.Rights), Ciphertext: hex.EncodeToString(e.Ciphertext[:])}
}
