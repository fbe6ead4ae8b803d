package javacard

import (
	"crypto/aes"
	"crypto/cipher"
	"io"
)

// Keystream returns the randomness of a card with this seed: the AES-128-CTR keystream under the
// seed, from a counter of zero.
func Keystream(seed [16]byte) io.Reader {
	block, _ := aes.NewCipher(seed[:]) // fails only for another key size
	return cipher.StreamReader{S: cipher.NewCTR(block, make([]byte, aes.BlockSize)), R: zeros{}}
}

type zeros struct{}

func (zeros) Read(b []byte) (int, error) {
	clear(b)
	return len(b), nil
}
