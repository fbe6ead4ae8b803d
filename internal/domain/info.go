package domain

import (
	"cmp"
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
}

func identity(s *session.Session) Identity {
	id := tagid.ID(s.ID)
	epc, _ := id.EPC()
	role := protocol.RoleMember
	if s.Rights&protocol.RightOwns != 0 {
		role = protocol.RoleOwner
	}
	return Identity{id.String(), epc, role.String(), s.Epoch}
}

// Identify authenticates the tag, which also re-encrypts this domain's identifier on it.
func (t *Tap) Identify() (Identity, error) {
	s, err := t.everyday()
	if err != nil {
		return Identity{}, err
	}
	return identity(s), nil
}

// Info is all that this domain can learn of a tag.
type Info struct {
	State string `json:"state"`        // owned, unowned or in-transit
	To    string `json:"to,omitempty"` // for a tag that this domain has put in transit
	*Identity
	*Inventory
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
}

// ObjectInfo is one object, as the tag's owner sees it.
type ObjectInfo struct {
	Class   string      `json:"class"` // its id, if this key store does not know the class
	ClassID keystore.ID `json:"class_id"`
	Size    int         `json:"size"`
}

// Info tries each way in that this key store has. To a stranger, owned and in transit look alike.
func (t *Tap) Info() (Info, error) {
	s, refusal := t.strongest()
	if refusal == nil {
		id := identity(s)
		info := Info{State: "owned", Identity: &id}
		var err error
		if s.Role == protocol.RoleOwner {
			info.Inventory, err = t.inventory(s)
		}
		return info, explain(err, nil)
	}
	if !isStranger(refusal) {
		return Info{}, refusal
	}
	if _, err := t.link.OpenDefault(); !isStranger(err) {
		return Info{State: "unowned"}, err
	}
	h, err := t.inTransit(keystore.ID{})
	if err != nil || h == nil {
		return Info{}, cmp.Or(err, refusal)
	}
	return Info{State: "in-transit", To: t.d.view().label(h.To)}, nil
}

// Awaits reports whether the tag is in transit under a hand-over that was sent to this domain.
func (t *Tap) Awaits(h *Handover) (bool, error) {
	err := t.link.Recognise(h.ring)
	if isStranger(err) {
		return false, nil
	}
	return err == nil, err
}

func (t *Tap) inventory(s *session.Session) (inv *Inventory, err error) {
	v := t.d.view()
	inv = &Inventory{Clock: s.Clock.String(), Objects: []ObjectInfo{}}
	if inv.Capacity, inv.IssuerLock, err = s.Info(); err != nil {
		return nil, err
	}
	err = s.EachEntry(func(e session.Entry) error {
		card, _ := v.cardOf(keystore.ID(e.Domain))
		rights := []string{}
		if e.Rights&protocol.RightInstall != 0 {
			rights = append(rights, protocol.Install)
		}
		inv.Access = append(inv.Access, AccessInfo{keystore.ID(e.Domain), card.Name, e.Role.String(), rights, hex.EncodeToString(e.Ciphertext[:])})
		return nil
	})
	if err != nil {
		return nil, err
	}
	objects, err := s.Objects()
	for _, o := range objects {
		inv.Objects = append(inv.Objects, ObjectInfo{v.classLabel(keystore.ID(o.Class)), keystore.ID(o.Class), o.Size})
	}
	return inv, err
}
