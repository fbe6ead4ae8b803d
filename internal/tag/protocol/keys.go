package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"fmt"
	"slices"

	"github.com/pion/dtls/v3/pkg/crypto/ccm"
	"github.com/tink-crypto/tink-go/v2/prf/subtle"

	"github.com/rfidctl/rfidctl/keystore/value"
)

// Key is an AES-128 key.
type Key = value.Key

// Secret is what keys are derived from: an epoch's or a one-off domain's seed, or a class secret.
type Secret [32]byte

// Format keeps a secret out of logs and errors.
func (Secret) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[secret]") }

// The first byte of every CMAC input.
const (
	labelSessionKey    = 0x01
	labelSessionSecret = 0x02
	labelToken         = 0x03
	labelDelegate      = 0x04
	labelCallKey       = 0x05
	labelElGamal       = 0x10
	labelMasterKey     = 0x11
	labelCloakKey      = 0x12
	labelAccessKey     = 0x13
	labelClassKey      = 0x20
	labelIdentifyKey   = 0x21
	labelObjectKey     = 0x22
	labelMarker        = 0x30
	labelHandoverID    = 0x31
	labelHandoverSeed  = 0x32
	labelClassSecret   = 0x33
	labelOwnerSeed     = 0x34
	labelMemberSeed    = 0x35
	labelLaterSecret   = 0x36
)

// must is for constructors that fail only on a key or nonce size, which the types here fix.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func cmac(key, input []byte) Key {
	return Key(must(must(subtle.NewAESCMACPRF(key)).ComputePRF(input, aes.BlockSize)))
}

func derive(key []byte, label byte, parts ...[]byte) Key {
	input := append(make([]byte, 0, 80), label)
	for _, part := range parts {
		input = append(input, part...)
	}
	return cmac(key, input)
}

// expand derives several blocks, each with its number after the label.
func (s Secret) expand(blocks byte, label byte, parts ...[]byte) (out []byte) {
	for i := range blocks {
		block := derive(s[:], label, []byte{i}, slices.Concat(parts...))
		out = append(out, block[:]...)
	}
	return out
}

// ElGamalSeed returns the 64 uniform bytes that a seed's ElGamal key is reduced from.
func (s Secret) ElGamalSeed() [64]byte { return [64]byte(s.expand(4, labelElGamal)) }

// MasterKey returns a seed's master access key k_A.
func (s Secret) MasterKey() Key { return derive(s[:], labelMasterKey) }

// CloakKey returns a seed's cloak key.
func (s Secret) CloakKey() Key { return derive(s[:], labelCloakKey) }

// ClassKey returns the key that every object of a class shares.
func (s Secret) ClassKey() Key { return derive(s[:], labelClassKey) }

// ObjectKey returns one object's key, for a class with per-object keys.
func (s Secret) ObjectKey(id ObjectID) Key { return derive(s[:], labelObjectKey, id[:]) }

// IdentifyKey returns the class-wide key that opens only the method identify.
func (s Secret) IdentifyKey() Key { return derive(s[:], labelIdentifyKey) }

// AccessKey returns the tag access key k_a for the ElGamal plaintext m.
func AccessKey(master Key, m [32]byte) Key { return derive(master[:], labelAccessKey, m[:]) }

// Direction says which way a sealed message goes.
type Direction byte

// The two directions.
const (
	ToTag   Direction = 1
	FromTag Direction = 2
)

// SealSize is how much a seal adds to its plaintext.
const SealSize = 16

const nonceSize = 13

// A Sealer seals and opens messages under one key.
type Sealer struct{ aead cipher.AEAD }

// NewSealer returns a Sealer for a session key or a call key.
func NewSealer(key Key) Sealer {
	return Sealer{must(ccm.NewCCM(must(aes.NewCipher(key[:])), SealSize, nonceSize))}
}

func nonce(d Direction, counter uint16) []byte {
	return []byte{0: byte(d), nonceSize - 2: byte(counter >> 8), nonceSize - 1: byte(counter)}
}

// Seal encrypts and authenticates plaintext. No direction and counter may be used twice.
func (s Sealer) Seal(d Direction, counter uint16, plaintext []byte) []byte {
	return s.aead.Seal(nil, nonce(d, counter), plaintext, nil)
}

// Open undoes Seal, and reports whether the seal held.
func (s Sealer) Open(d Direction, counter uint16, sealed []byte) ([]byte, bool) {
	plaintext, err := s.aead.Open(nil, nonce(d, counter), sealed, nil)
	return plaintext, err == nil
}
