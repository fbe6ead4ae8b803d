package javacard

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
)

// A Keystream is a simulated card's randomness: AES-128-CTR under a seed, from a counter of zero.
type Keystream struct {
	block cipher.Block
	drawn uint64 // bytes
	last  [aes.BlockSize]byte
}

// NewKeystream returns the start of a seed's keystream.
func NewKeystream(seed [16]byte) *Keystream {
	block, _ := aes.NewCipher(seed[:]) // fails only for another key size
	return &Keystream{block: block}
}

// Read fills b, and never fails.
func (k *Keystream) Read(b []byte) (int, error) {
	for i := range b {
		at := k.drawn % aes.BlockSize
		if at == 0 {
			clear(k.last[:])
			binary.BigEndian.PutUint64(k.last[8:], k.drawn/aes.BlockSize)
			k.block.Encrypt(k.last[:], k.last[:])
		}
		b[i] = k.last[at]
		k.drawn++
	}
	return len(b), nil
}

// Clone returns a second keystream that goes on from the same place.
func (k *Keystream) Clone() *Keystream {
	clone := *k
	return &clone
}
