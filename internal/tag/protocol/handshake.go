package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"slices"
)

// AID is the applet's identifier.
const AID = "\xF0rfidctl\x01"

// The class and instruction bytes.
const (
	CLA        = 0x80
	InsSelect  = 0xA4
	InsHello   = 0x10
	InsAuth    = 0x20
	InsMessage = 0x30
	InsStop    = 0x40
)

// HELLO's P1 says which of a domain's entries is meant.
const (
	AnyEntry   = 0
	OwnerEntry = 1
)

// The fixed lengths of the handshake.
const (
	CiphertextSize  = 128
	EntryKeysSize   = 4 + CiphertextSize + 16 + 16
	HelloAnswerSize = 2*aes.BlockSize + CiphertextSize
	AuthSize        = 16 + TimeSize + EntryKeysSize + SealSize
	AuthAnswerSize  = 2 + TimeSize + 4 + SealSize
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
	// RightOwns appears only in a Welcome, for both entries of the owning domain.
	RightOwns Rights = 0x80
)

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
	return EntryKeys{c.Uint32(), [CiphertextSize]byte(c.Bytes(CiphertextSize)), c.Block(), c.Block()}
}

// A Cloak hides the HELLO answers of one epoch.
type Cloak struct {
	block cipher.Block
	check []byte
}

// NewCloak prepares an epoch's cloak key.
func NewCloak(key Key, epoch uint32) Cloak {
	check := binary.BigEndian.AppendUint32(append([]byte("rfidctl tag"), Version), epoch)
	return Cloak{must(aes.NewCipher(key[:])), check}
}

// CreateHello returns the tag's answer to HELLO. Its first block is the challenge r.
func (c Cloak) CreateHello(random [16]byte, ciphertext [CiphertextSize]byte) []byte {
	answer := slices.Concat(random[:], c.check, ciphertext[:])
	cipher.NewCBCEncrypter(c.block, make([]byte, aes.BlockSize)).CryptBlocks(answer, answer)
	return answer
}

// ConsumeHello returns the encrypted identifier in answer, if this cloak hid it. Trying the wrong
// cloak costs one block.
func (c Cloak) ConsumeHello(answer []byte) (ciphertext []byte, ok bool) {
	if len(answer) != HelloAnswerSize {
		return nil, false
	}
	r, check, rest := answer[:16], answer[16:32], answer[32:]
	var plain [aes.BlockSize]byte
	c.block.Decrypt(plain[:], check)
	subtle.XORBytes(plain[:], plain[:], r)
	if subtle.ConstantTimeCompare(plain[:], c.check) != 1 {
		return nil, false
	}
	ciphertext = make([]byte, CiphertextSize)
	cipher.NewCBCDecrypter(c.block, check).CryptBlocks(ciphertext, rest)
	return ciphertext, true
}

// A Handshake is the public part of one authentication.
type Handshake struct {
	Entry  byte // AnyEntry or OwnerEntry
	Domain DomainID
	R, Q   [16]byte
}

// A Channel holds the keys of one session.
type Channel struct {
	Sealer
	Handshake
	secret Key
	now    Time // as AUTH asserted it; set by CreateAuth or ConsumeAuth
}

func (h Handshake) derive(access Key, label byte) Key {
	return derive(access[:], label, []byte{h.Entry}, h.Domain[:], h.R[:], h.Q[:])
}

// Channel derives the session's keys from the entry's old access key.
func (h Handshake) Channel(access Key) *Channel {
	return &Channel{NewSealer(h.derive(access, labelSessionKey)), h, h.derive(access, labelSessionSecret), 0}
}

// CallKey returns the key of the call that begins in the message with this counter. It binds the
// session's time, which whoever knows the access key could otherwise change on its way to the tag.
func (c *Channel) CallKey(token Key, counter uint16) Key {
	return derive(token[:], labelCallKey, c.secret[:], c.R[:], c.Q[:], c.now.Append(nil), binary.BigEndian.AppendUint16(nil, counter))
}

// CreateAuth returns the data of AUTH.
func (c *Channel) CreateAuth(now Time, keys EntryKeys) []byte {
	c.now = now
	return slices.Concat(c.Q[:], c.Seal(ToTag, 0, append(now.Append(nil), keys.Bytes()...)))
}

// ConsumeAuth opens what follows q in the data of AUTH.
func (c *Channel) ConsumeAuth(sealed []byte) (now Time, keys EntryKeys, ok bool) {
	plain, ok := c.Open(ToTag, 0, sealed)
	in := NewCursor(plain)
	c.now = in.Time()
	return c.now, in.EntryKeys(), ok && in.Done()
}

// GuestClockStep keeps the second of one domain's tap from the next domain. It is about 18 hours.
const GuestClockStep Time = 1 << 16

// Welcome is the tag's answer to AUTH.
type Welcome struct {
	Role        Role
	Rights      Rights
	Clock       Time   // without RightOwns, rounded down to a multiple of GuestClockStep
	MemberEpoch uint32 // for the role owner, the epoch of its member entry
}

// CreateWelcome returns the tag's answer to AUTH.
func (c *Channel) CreateWelcome(w Welcome) []byte {
	plain := w.Clock.Append([]byte{byte(w.Role), byte(w.Rights)})
	return c.Seal(FromTag, 0, binary.BigEndian.AppendUint32(plain, w.MemberEpoch))
}

// ConsumeWelcome opens the tag's answer to AUTH.
func (c *Channel) ConsumeWelcome(answer []byte) (Welcome, bool) {
	plain, ok := c.Open(FromTag, 0, answer)
	in := NewCursor(plain)
	return Welcome{Role(in.Byte()), Rights(in.Byte()), in.Time(), in.Uint32()}, ok && in.Done()
}
