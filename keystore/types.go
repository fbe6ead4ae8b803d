package keystore

import (
	"crypto/rand"
	"encoding/hex"
	"fmt"

	"github.com/rfidctl/rfidctl/keystore/value"
)

// ID names a domain, a class, an object or a hand-over.
type ID = value.ID

// Key is a token's key. Package fmt prints it as "[secret]".
type Key = value.Key

// Time is seconds since 1970 UTC. Package fmt prints it as that number, but as a date for the verb s.
type Time = value.Time

// Never is the expiry of a token that does not expire.
const Never = value.Never

// Secret is a seed, a signing key or a class secret. Package fmt prints it as "[secret]".
type Secret [32]byte

// AgeKey is an age X25519 identity as text. Package fmt prints it as "[secret]".
type AgeKey string

// NewID returns a random id.
func NewID() (id ID) {
	rand.Read(id[:])
	return id
}

// NewSecret returns a random secret.
func NewSecret() (s Secret) {
	rand.Read(s[:])
	return s
}

const hidden = "[secret]"

// Format implements fmt.Formatter.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// Format implements fmt.Formatter.
func (AgeKey) Format(f fmt.State, _ rune) { fmt.Fprint(f, hidden) }

// MarshalText returns the secret itself, in hex.
func (s Secret) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, s[:]), nil }

// UnmarshalText undoes MarshalText.
func (s *Secret) UnmarshalText(text []byte) error { return value.FromHex(s[:], text) }
