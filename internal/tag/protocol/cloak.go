package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"encoding/binary"
	"slices"
)

// A Cloak hides the HELLO answers of one epoch.
type Cloak struct {
	block cipher.Block
	check []byte
}

// NewCloak prepares an epoch's cloak key.
func NewCloak(key Key, epoch uint32) Cloak {
	check := append([]byte("rfidctl tag"), Version)
	return Cloak{block: newAES(key), check: binary.BigEndian.AppendUint32(check, epoch)}
}

// CreateHello returns the tag's answer to HELLO. Its first block is the challenge r. The answer to
// EXPRESS HELLO is its first ExpressHelloAnswerSize bytes.
func (c Cloak) CreateHello(random [16]byte, ciphertext [CiphertextSize]byte) []byte {
	return encryptCBC(c.block, zeroIV[:], slices.Concat(random[:], c.check, ciphertext[:]))
}

// ConsumeHello returns the encrypted identifier in answer, if this cloak hid it: all of it, or in the
// express form its first half. Trying the wrong cloak costs one block.
func (c Cloak) ConsumeHello(answer []byte) (ciphertext []byte, ok bool) {
	if len(answer) != HelloAnswerSize && len(answer) != ExpressHelloAnswerSize {
		return nil, false
	}
	r, check, rest := answer[:16], answer[16:32], answer[32:]
	var plain [aes.BlockSize]byte
	c.block.Decrypt(plain[:], check)
	subtle.XORBytes(plain[:], plain[:], r)
	if subtle.ConstantTimeCompare(plain[:], c.check) != 1 {
		return nil, false
	}
	return decryptCBC(c.block, check, rest), true
}
