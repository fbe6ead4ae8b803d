package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
)

// The modes of AES that a card runs in bulk. docs/protocol.md defines them under "Primitives".

var zeroIV [aes.BlockSize]byte

func newAES(key Key) cipher.Block { return must(aes.NewCipher(key[:])) }

// encryptCBC takes whole blocks.
func encryptCBC(block cipher.Block, iv, plaintext []byte) []byte {
	ciphertext := make([]byte, len(plaintext))
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(ciphertext, plaintext)
	return ciphertext
}

// decryptCBC takes whole blocks.
func decryptCBC(block cipher.Block, iv, ciphertext []byte) []byte {
	plaintext := make([]byte, len(ciphertext))
	cipher.NewCBCDecrypter(block, iv).CryptBlocks(plaintext, ciphertext)
	return plaintext
}

// keystreamOFB returns the first blocks of OFB's keystream, which are the CBC encryption of zeros.
func keystreamOFB(block cipher.Block, iv []byte, blocks int) []byte {
	return encryptCBC(block, iv, make([]byte, blocks*aes.BlockSize))
}

// padding returns how many bytes bring a length up to whole blocks.
func padding(length int) int { return (aes.BlockSize - length%aes.BlockSize) % aes.BlockSize }

// padded returns a copy of b with zeros up to a whole block.
func padded(b []byte) []byte {
	whole := make([]byte, len(b)+padding(len(b)))
	copy(whole, b)
	return whole
}

// cbcMAC is MAC algorithm 1 of ISO/IEC 9797-1 with padding method 3. The length in the first block is
// what makes it safe for inputs of several lengths. input must not be empty.
func cbcMAC(block cipher.Block, input []byte) Key {
	message := make([]byte, aes.BlockSize+len(input)+padding(len(input)))
	binary.BigEndian.PutUint64(message[8:], 8*uint64(len(input)))
	copy(message[aes.BlockSize:], input)
	chain := encryptCBC(block, zeroIV[:], message)
	return Key(chain[len(chain)-aes.BlockSize:])
}
