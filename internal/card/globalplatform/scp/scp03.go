package scp

import (
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"slices"
)

// The derivation constants of amendment D, section 4.1.5.
const (
	deriveCardCryptogram = 0x00
	deriveHostCryptogram = 0x01
	deriveMACKey         = 0x06
)

type scp03 struct {
	mac   Key
	dek   cipher.Block // SCP03 has no session key for this
	chain []byte
}

func newSCP03(keys Keys, host, card []byte) *Channel {
	derive := func(key Key, constant byte, size int) []byte {
		label := []byte{11: constant, 12: 0} // with the zero that separates it from the length
		return counterKDF(key, size, binary.BigEndian.AppendUint16(label, uint16(8*size)), slices.Concat(host, card))
	}
	mac := derive(keys[MAC], deriveMACKey, len(keys[MAC]))
	return &Channel{
		CardCryptogram: derive(mac, deriveCardCryptogram, len(host)),
		HostCryptogram: derive(mac, deriveHostCryptogram, len(host)),
		protocol:       SCP03,
		suite:          &scp03{mac: mac, dek: must(aes.NewCipher(keys[DEK])), chain: make([]byte, aes.BlockSize)},
	}
}

// nextMAC is section 6.2.4. The whole CMAC is chained, also where only half of it is sent.
func (s *scp03) nextMAC(command []byte) []byte {
	s.chain = cmac(s.mac, s.chain, command)
	return s.chain
}

func (s *scp03) encrypt(plain []byte) []byte { return encryptCBC(s.dek, plain) }

func (s *scp03) decrypt(encrypted []byte) []byte { return decryptCBC(s.dek, encrypted) }
