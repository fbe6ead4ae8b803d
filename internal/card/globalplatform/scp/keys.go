// Package scp is the cryptography of GlobalPlatform's secure channels, for the host and for a card.
//
// SCP02 is appendix E of the Card Specification 2.3.1, with the options 15 and 55. SCP03 is its
// amendment D, in the modes S8 and S16. Commands carry a MAC and are not encrypted: the only secrets
// that travel are keys, which have an encryption of their own.
package scp

import (
	"bytes"
	"crypto/aes"
	"crypto/des"
	"crypto/subtle"
	"fmt"
	"slices"
)

// A Protocol is a secure channel protocol, by its number.
type Protocol byte

// The protocols that this package speaks.
const (
	SCP02 Protocol = 2
	SCP03 Protocol = 3
)

func (p Protocol) String() string { return fmt.Sprintf("SCP%02X", byte(p)) }

// KeySizes returns the sizes that the protocol's keys can have, in bytes.
func (p Protocol) KeySizes() []int {
	if p == SCP02 {
		return []int{16}
	}
	return []int{16, 24, 32}
}

// CheckValue returns a key's check value, by which a card tells that it decrypted the key rightly
// (appendix B.6).
func (p Protocol) CheckValue(key Key) []byte {
	if p == SCP02 {
		return encryptCBC(tripleDES(key), make([]byte, des.BlockSize))[:3]
	}
	return encryptCBC(must(aes.NewCipher(key)), bytes.Repeat([]byte{1}, aes.BlockSize))[:3]
}

// A Key is a card manager's key. Package fmt prints it as "[secret]".
type Key []byte

// Format keeps a key out of logs and errors.
func (Key) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[secret]") }

// Keys is a key set. Its order is that of the key identifiers 1, 2 and 3.
type Keys [3]Key

// The positions in a key set.
const (
	ENC = iota // gives the cryptograms of SCP02
	MAC        // gives the MACs, and the cryptograms of SCP03
	DEK        // encrypts new keys
)

// Same returns the set that has one key in all three places.
func Same(key Key) Keys { return Keys{key, key, key} }

// TestKeys returns the public key set that development cards are sold with.
func TestKeys() Keys { return Same(Key("@ABCDEFGHIJKLMNO")) }

// Suit reports whether the protocol can use the keys.
func (k Keys) Suit(p Protocol) bool {
	size := len(k[ENC])
	return slices.Contains(p.KeySizes(), size) && len(k[MAC]) == size && len(k[DEK]) == size
}

// Equal reports whether two sets hold the same keys.
func (k Keys) Equal(other Keys) bool {
	return subtle.ConstantTimeCompare(slices.Concat(k[:]...), slices.Concat(other[:]...)) == 1
}
