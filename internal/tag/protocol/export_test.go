package protocol

import "crypto/cipher"

// CMAC is for the published vectors, whose input has no label.
var CMAC = cmac

// CBCMAC is for the vectors, whose input has no label.
func CBCMAC(key Key, input []byte) Key { return cbcMAC(newAES(key), input) }

// AEAD is for the published vectors, whose nonces are not the protocol's.
func (s Sealer) AEAD() cipher.AEAD { return s.aead }
