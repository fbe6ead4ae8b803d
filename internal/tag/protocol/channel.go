package protocol

import (
	"encoding/binary"
	"slices"
)

// A Handshake is the public part of one authentication.
type Handshake struct {
	Form   Form
	Entry  byte // AnyEntry or OwnerEntry
	Domain DomainID
	R, Q   [16]byte
}

func (h Handshake) bytes() []byte { return slices.Concat([]byte{h.Entry}, h.Domain[:], h.R[:], h.Q[:]) }

// A Channel holds the keys of one session. Its Sealer has the session key.
type Channel struct {
	Sealer
	Handshake
	secret  Key
	now     Time     // as AUTH asserted it; set by CreateAuth or ConsumeAuth
	express *carrier // nil in the first form
}

// Channel derives the session's keys from the entry's old access key.
func (h Handshake) Channel(access Key) *Channel {
	if h.Form == ExpressForm {
		return h.expressChannel(access)
	}
	return &Channel{
		Sealer:    NewSealer(derive(access[:], labelSessionKey, h.bytes())),
		Handshake: h,
		secret:    derive(access[:], labelSessionSecret, h.bytes()),
	}
}

// binding ties a key to one message of this session. It covers the session's time, which
// whoever knows the access key could otherwise change on its way to the tag.
func (c *Channel) binding(counter uint16) []byte {
	b := c.now.Append(slices.Concat(c.secret[:], c.R[:], c.Q[:]))
	return binary.BigEndian.AppendUint16(b, counter)
}

// CallKey returns the key of the call that begins in the MESSAGE with this counter.
func (c *Channel) CallKey(token Key, counter uint16) Key {
	return derive(token[:], labelCallKey, c.binding(counter))
}

// CreateAuth returns the data of AUTH, in the channel's form.
func (c *Channel) CreateAuth(now Time, keys EntryKeys) []byte {
	c.now = now
	plain := append(now.Append(nil), keys.Bytes()...)
	if c.Form == ExpressForm {
		return slices.Concat(c.Q[:], c.express.sealAuth(plain))
	}
	return slices.Concat(c.Q[:], c.Seal(ToTag, 0, plain))
}

// ConsumeAuth opens what follows q in the data of AUTH.
func (c *Channel) ConsumeAuth(sealed []byte) (now Time, keys EntryKeys, ok bool) {
	var plain []byte
	if c.Form == ExpressForm {
		plain, ok = c.express.openAuth(sealed)
	} else {
		plain, ok = c.Open(ToTag, 0, sealed)
	}
	if !ok || len(plain) != authPlainSize {
		return 0, EntryKeys{}, false
	}
	in := NewCursor(plain)
	c.now = in.Time()
	return c.now, in.EntryKeys(), true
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

// CreateWelcome returns the tag's answer to AUTH, in the channel's form.
func (c *Channel) CreateWelcome(w Welcome) []byte {
	plain := w.Clock.Append([]byte{byte(w.Role), byte(w.Rights)})
	plain = binary.BigEndian.AppendUint32(plain, w.MemberEpoch)
	if c.Form == ExpressForm {
		return c.express.sealWelcome(plain)
	}
	return c.Seal(FromTag, 0, plain)
}

// ConsumeWelcome opens the tag's answer to AUTH.
func (c *Channel) ConsumeWelcome(answer []byte) (w Welcome, ok bool) {
	var plain []byte
	if c.Form == ExpressForm {
		plain, ok = c.express.openWelcome(answer)
	} else {
		plain, ok = c.Open(FromTag, 0, answer)
	}
	if !ok || len(plain) != welcomeSize {
		return Welcome{}, false
	}
	in := NewCursor(plain)
	return Welcome{Role: Role(in.Byte()), Rights: Rights(in.Byte()), Clock: in.Time(), MemberEpoch: in.Uint32()}, true
}
