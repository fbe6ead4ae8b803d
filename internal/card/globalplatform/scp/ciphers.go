package scp

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/des"
	"slices"

	"github.com/tink-crypto/tink-go/v2/prf/subtle"
)

// must is for constructors that fail only on a key's size, which Keys.Suit has checked.
func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

// tripleDES takes a double-length key, whose first half serves twice.
func tripleDES(key Key) cipher.Block {
	return must(des.NewTripleDESCipher(slices.Concat(key, key[:des.BlockSize])))
}

// encryptCBC and decryptCBC start from a block of zeros, as GlobalPlatform does for keys and cryptograms.
func encryptCBC(block cipher.Block, data []byte) []byte {
	out := make([]byte, len(data))
	cipher.NewCBCEncrypter(block, make([]byte, block.BlockSize())).CryptBlocks(out, data)
	return out
}

func decryptCBC(block cipher.Block, data []byte) []byte {
	out := make([]byte, len(data))
	cipher.NewCBCDecrypter(block, make([]byte, block.BlockSize())).CryptBlocks(out, data)
	return out
}

// eachDESBlock is ECB mode. crypt is a cipher's Encrypt or Decrypt.
func eachDESBlock(crypt func(dst, src []byte), data []byte) []byte {
	out := make([]byte, len(data))
	for at := 0; at < len(data); at += des.BlockSize {
		crypt(out[at:], data[at:])
	}
	return out
}

// padDES is padding method 2 of ISO 9797-1.
func padDES(data []byte) []byte {
	zeros := des.BlockSize - 1 - len(data)%des.BlockSize
	return slices.Concat(data, []byte{0x80}, make([]byte, zeros))
}

func cmac(key Key, parts ...[]byte) []byte {
	return must(must(subtle.NewAESCMACPRF(key)).ComputePRF(slices.Concat(parts...), aes.BlockSize))
}

// counterKDF is NIST SP 800-108 in counter mode, with a counter of one byte between before and after.
func counterKDF(key Key, size int, before, after []byte) []byte {
	var out []byte
	for counter := byte(1); len(out) < size; counter++ {
		out = append(out, cmac(key, before, []byte{counter}, after)...)
	}
	return out[:size]
}
