package protocol

import "crypto/cipher"

// CMAC is for the published vectors, whose input has no label.
var CMAC = cmac

// AEAD is for the published vectors, whose nonces are not the protocol's.
func (s Sealer) AEAD() cipher.AEAD { return s.aead }
