package protocol

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"slices"
)

// The first byte of every CBC-MAC input.
const (
	labelExpressCallKey = 0x06
	labelExpressKeys    = 0x08
	labelExpressAuth    = 0x09
	labelExpressWelcome = 0x0A
	labelExpressCall    = 0x0B
)

const (
	// MaxExpressCall is the longest body of a CALL that an EXPRESS CALL carries.
	MaxExpressCall = 224
	// MaxPadding is the highest P1 of an EXPRESS CALL.
	MaxPadding = aes.BlockSize - 1

	checkSize = aes.BlockSize
)

// A carrier protects the three messages that the express form does not seal: AUTH, its answer and the
// first call. Each is encrypted, and then checked under the access key.
type carrier struct {
	access    cipher.Block
	handshake []byte
	key       cipher.Block
	callIV    []byte
	mask      []byte
}

func (h Handshake) expressChannel(access Key) *Channel {
	c := &carrier{access: newAES(access), handshake: h.bytes()}
	keys := NewCursor(keystreamOFB(c.access, c.check(labelExpressKeys), 5))
	c.key = newAES(keys.Block())
	sessionKey, secret := keys.Block(), keys.Block()
	c.callIV, c.mask = keys.Bytes(aes.BlockSize), keys.Bytes(welcomeSize)
	return &Channel{Sealer: NewSealer(sessionKey), Handshake: h, secret: secret, express: c}
}

// check is Check(label, data) of docs/protocol.md.
func (c *carrier) check(label byte, data ...[]byte) []byte {
	sum := cbcMAC(c.access, slices.Concat([]byte{label}, c.handshake, slices.Concat(data...)))
	return sum[:]
}

// verify returns what comes before the check in message, if the check holds for prefix and that.
// message has at least the length of a check.
func (c *carrier) verify(label byte, prefix, message []byte) ([]byte, bool) {
	data, check := message[:len(message)-checkSize], message[len(message)-checkSize:]
	if subtle.ConstantTimeCompare(check, c.check(label, prefix, data)) != 1 {
		return nil, false
	}
	return data, true
}

func (c *carrier) sealAuth(plain []byte) []byte {
	ciphertext := encryptCBC(c.key, zeroIV[:], padded(plain))
	return append(ciphertext, c.check(labelExpressAuth, ciphertext)...)
}

func (c *carrier) openAuth(message []byte) ([]byte, bool) {
	if len(message) != authPlainSize+authPadding+checkSize {
		return nil, false
	}
	ciphertext, ok := c.verify(labelExpressAuth, nil, message)
	if !ok {
		return nil, false
	}
	return decryptCBC(c.key, zeroIV[:], ciphertext)[:authPlainSize], true
}

func (c *carrier) masked(welcome []byte) []byte {
	masked := make([]byte, welcomeSize)
	subtle.XORBytes(masked, welcome, c.mask)
	return masked
}

func (c *carrier) sealWelcome(plain []byte) []byte {
	masked := c.masked(plain)
	return append(masked, c.check(labelExpressWelcome, masked)...)
}

func (c *carrier) openWelcome(message []byte) ([]byte, bool) {
	if len(message) != welcomeSize+checkSize {
		return nil, false
	}
	masked, ok := c.verify(labelExpressWelcome, nil, message)
	if !ok {
		return nil, false
	}
	return c.masked(masked), true
}

// ExpressCallKey returns the key of the call that begins in an EXPRESS CALL, which is message 1.
func (c *Channel) ExpressCallKey(token Key) Key {
	return cbcMAC(newAES(token), append([]byte{labelExpressCallKey}, c.binding(1)...))
}

// IsExpressCallSize reports whether the data of an EXPRESS CALL may have this length.
func IsExpressCallSize(length int) bool {
	return length > checkSize && length <= MaxExpressCall+checkSize && padding(length) == 0
}

// CreateExpressCall returns the P1 and the data of the EXPRESS CALL that stands for a CALL with this
// body, of 1 to MaxExpressCall bytes. The channel must be of the express form.
func (c *Channel) CreateExpressCall(body []byte) (p1 byte, data []byte) {
	p1 = byte(padding(len(body)))
	ciphertext := encryptCBC(c.express.key, c.express.callIV, padded(body))
	return p1, append(ciphertext, c.express.check(labelExpressCall, []byte{p1}, ciphertext)...)
}

// ConsumeExpressCall returns the body of the CALL that an EXPRESS CALL stands for.
func (c *Channel) ConsumeExpressCall(p1 byte, data []byte) (body []byte, ok bool) {
	if c.Form != ExpressForm || p1 > MaxPadding || !IsExpressCallSize(len(data)) {
		return nil, false
	}
	ciphertext, ok := c.express.verify(labelExpressCall, []byte{p1}, data)
	if !ok {
		return nil, false
	}
	plain := decryptCBC(c.express.key, c.express.callIV, ciphertext)
	return plain[:len(plain)-int(p1)], true
}
