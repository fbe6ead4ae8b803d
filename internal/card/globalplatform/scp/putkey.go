package scp

import (
	"bytes"
	"crypto/aes"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/globalplatform/tlv"
)

// The key types of section 11.1.8.
const (
	TypeDES = 0x80
	TypeAES = 0x88
)

// KeyType returns the type of the protocol's keys.
func (p Protocol) KeyType() byte {
	if p == SCP02 {
		return TypeDES
	}
	return TypeAES
}

// Receipt returns what a card answers to a PUT KEY that it has carried out.
func (p Protocol) Receipt(version byte, keys Keys) []byte {
	return slices.Concat([]byte{version}, p.CheckValue(keys[ENC]), p.CheckValue(keys[MAC]), p.CheckValue(keys[DEK]))
}

// SealKeys returns a key set as PUT KEY carries it after the version (section 11.8.2.3.1).
func (c *Channel) SealKeys(keys Keys) []byte {
	var sealed []byte
	for _, key := range keys {
		sealed = append(sealed, c.protocol.KeyType())
		sealed = append(sealed, tlv.Counted(c.sealKey(key), c.protocol.CheckValue(key))...)
	}
	return sealed
}

func (c *Channel) sealKey(key Key) []byte {
	if c.protocol == SCP02 {
		return c.suite.encrypt(key)
	}
	// An AES key is padded to whole blocks, so its own size goes before it.
	padded := make([]byte, wholeAESBlocks(len(key)))
	copy(padded, key)
	return append([]byte{byte(len(key))}, c.suite.encrypt(padded)...)
}

// OpenKeys undoes SealKeys. It reports false unless there are three keys, each with the right check value.
func (c *Channel) OpenKeys(sealed []byte) (Keys, bool) {
	var keys Keys
	for i := range keys {
		if len(sealed) == 0 || sealed[0] != c.protocol.KeyType() {
			return Keys{}, false
		}
		fields, rest, ok := tlv.CutCounted(sealed[1:], 2)
		if !ok {
			return Keys{}, false
		}
		key, ok := c.openKey(fields[0])
		if !ok || !bytes.Equal(fields[1], c.protocol.CheckValue(key)) {
			return Keys{}, false
		}
		keys[i], sealed = key, rest
	}
	return keys, len(sealed) == 0 && keys.Suit(c.protocol)
}

func (c *Channel) openKey(field []byte) (Key, bool) {
	if c.protocol == SCP02 {
		if !slices.Contains(SCP02.KeySizes(), len(field)) {
			return nil, false
		}
		return c.suite.decrypt(field), true
	}
	if len(field) == 0 {
		return nil, false
	}
	size, encrypted := int(field[0]), field[1:]
	if !slices.Contains(SCP03.KeySizes(), size) || len(encrypted) != wholeAESBlocks(size) {
		return nil, false
	}
	return c.suite.decrypt(encrypted)[:size], true
}

func wholeAESBlocks(size int) int { return (size + aes.BlockSize - 1) / aes.BlockSize * aes.BlockSize }
