package scp

import (
	"crypto/cipher"
	"crypto/des"
	"crypto/subtle"
	"slices"
)

type scp02 struct {
	mac      cipher.Block // triple DES under the session's MAC key
	macFirst cipher.Block // single DES under that key's first half
	dek      cipher.Block
	chain    [des.BlockSize]byte
}

func newSCP02(keys Keys, host, card []byte) *Channel {
	// Section E.4.1: a session key depends on a constant and on the card's sequence counter.
	sessionKey := func(key Key, constant byte) Key {
		return encryptCBC(tripleDES(key), []byte{0x01, constant, card[0], card[1], 15: 0})
	}
	enc, mac := tripleDES(sessionKey(keys[ENC], 0x82)), sessionKey(keys[MAC], 0x01)

	// Section E.4.2.
	cryptogram := func(first, second []byte) []byte {
		blocks := encryptCBC(enc, padDES(slices.Concat(first, second)))
		return blocks[len(blocks)-des.BlockSize:]
	}
	return &Channel{
		CardCryptogram: cryptogram(host, card),
		HostCryptogram: cryptogram(card, host),
		protocol:       SCP02,
		suite: &scp02{
			mac:      tripleDES(mac),
			macFirst: must(des.NewCipher(mac[:des.BlockSize])),
			dek:      tripleDES(sessionKey(keys[DEK], 0x81)),
		},
	}
}

// nextMAC is MAC algorithm 3 of ISO 9797-1: single DES for each block, but triple DES for the last.
func (s *scp02) nextMAC(command []byte) []byte {
	mac, padded := s.chain, padDES(command)
	last := len(padded) - des.BlockSize
	for block := range slices.Chunk(padded[:last], des.BlockSize) {
		subtle.XORBytes(mac[:], mac[:], block)
		s.macFirst.Encrypt(mac[:], mac[:])
	}
	subtle.XORBytes(mac[:], mac[:], padded[last:])
	s.mac.Encrypt(mac[:], mac[:])

	// Section E.3.4: the next MAC starts from this one, encrypted.
	s.macFirst.Encrypt(s.chain[:], mac[:])
	return mac[:]
}

func (s *scp02) encrypt(plain []byte) []byte { return eachDESBlock(s.dek.Encrypt, plain) }

func (s *scp02) decrypt(encrypted []byte) []byte { return eachDESBlock(s.dek.Decrypt, encrypted) }
