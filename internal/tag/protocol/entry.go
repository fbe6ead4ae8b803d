package protocol

import (
	"encoding/binary"
	"slices"
)

// The lengths of an entry's parts.
const (
	CiphertextSize = 128
	EntryKeysSize  = 4 + CiphertextSize + 16 + 16
)

// Role is what an access entry makes its holder.
type Role byte

// The roles. RoleNone marks a free position.
const (
	RoleNone Role = iota
	RoleOwner
	RoleMember
	RoleHeir
	RoleInvitee
	RoleDefault
)

func (r Role) String() string {
	if r > RoleDefault {
		return "unknown"
	}
	return [...]string{"none", "owner", "member", "heir", "invitee", "default"}[r]
}

// Rights are what an entry allows beyond calls.
type Rights byte

const (
	// RightInstall lets a member install objects.
	RightInstall Rights = 0x01
	// RightGrant lets a member admit guests. It needs version 2.
	RightGrant Rights = 0x02
	// RightOwns appears only in a Welcome, for both entries of the owning domain.
	RightOwns Rights = 0x80
	// AllRights are those that an entry can be given.
	AllRights = RightInstall | RightGrant
)

// Include reports whether r has every right of other.
func (r Rights) Include(other Rights) bool { return other&^r == 0 }

// EntryKeys is the part of an access entry that a reader writes.
type EntryKeys struct {
	Epoch      uint32
	Ciphertext [CiphertextSize]byte
	Access     Key
	Cloak      Key
}

// DefaultKeys returns the public keys under which an unowned tag is taken.
func DefaultKeys() EntryKeys {
	return EntryKeys{Access: Key([]byte("rfidctl.no.owner")), Cloak: Key([]byte("rfidctl.no.cloak"))}
}

// Bytes encodes k.
func (k EntryKeys) Bytes() []byte {
	return slices.Concat(binary.BigEndian.AppendUint32(nil, k.Epoch), k.Ciphertext[:], k.Access[:], k.Cloak[:])
}

// EntryKeys reads what EntryKeys.Bytes wrote.
func (c *Cursor) EntryKeys() EntryKeys {
	return EntryKeys{
		Epoch:      c.Uint32(),
		Ciphertext: [CiphertextSize]byte(c.Bytes(CiphertextSize)),
		Access:     c.Block(),
		Cloak:      c.Block(),
	}
}
