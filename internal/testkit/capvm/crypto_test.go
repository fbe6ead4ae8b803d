package capvm_test

import (
	"crypto/aes"
	"crypto/cipher"
	"slices"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
)

// The cases of Cryptography.java.
const (
	update = iota
	doFinal
	doFinalOverlapping
	sign
	verify
	isInitialized
	setKey
	clearKey
	initCipher
	initCipherWithIV
	initMAC
	initMACWithIV
	updateMAC
)

const (
	decrypting, encrypting = 1, 2
	signing, verifying     = 1, 2
)

var (
	key     = []byte("a key of 16 byte")
	iv      = []byte("an IV of 16 byte")
	message = []byte("three blocks of plain text, which are 48 bytes..")
)

func call(which byte, data ...byte) apdu.Command { return command(cryptography, which, data...) }

func initCall(which, mode byte, iv ...byte) apdu.Command {
	c := call(which, iv...)
	c.P2 = mode
	return c
}

func encrypted(t *testing.T, iv []byte) []byte {
	block, err := aes.NewCipher(key)
	check(t, err)
	ciphertext := make([]byte, len(message))
	cipher.NewCBCEncrypter(block, iv).CryptBlocks(ciphertext, message)
	return ciphertext
}

func TestCBCChainsAcrossUpdatesAndForgetsItsIV(t *testing.T) {
	withIV, withZeros := encrypted(t, iv), encrypted(t, zeros)
	p := newProbe(t)
	p.must(call(setKey, key...))

	p.must(initCall(initCipherWithIV, encrypting, iv...))
	p.answers(call(update, message[:16]...), withIV[:16])
	p.answers(call(doFinal, message[16:]...), withIV[16:])
	p.answers(call(doFinal, message...), withZeros)

	p.must(initCall(initCipherWithIV, decrypting, iv...))
	p.answers(call(update, withIV[:32]...), message[:32])
	p.answers(call(doFinal, withIV[32:]...), message[32:])
	p.answers(call(doFinal, withZeros...), message)
}

func TestTheMACIsTheLastBlockOfCBC(t *testing.T) {
	withIV, withZeros := encrypted(t, iv)[32:], encrypted(t, zeros)[32:]
	p := newProbe(t)
	p.must(call(setKey, key...))

	p.must(initCall(initMACWithIV, signing, iv...))
	p.must(call(updateMAC, message[:21]...))
	p.answers(call(sign, message[21:]...), withIV)
	p.answers(call(sign, message...), withZeros)

	p.must(initCall(initMAC, verifying))
	p.answers(call(verify, slices.Concat(message, withIV)...), []byte{0, 0})
	p.answers(call(verify, slices.Concat(message, withZeros)...), []byte{0, 1})
}

func TestACipherIsAsStrictAsOnACard(t *testing.T) {
	const illegalValue, uninitializedKey, invalidInit, illegalUse = "reason 1", "reason 2", "reason 4", "reason 5"
	for name, c := range map[string]struct {
		before []apdu.Command
		last   apdu.Command
		why    string
	}{
		"a new key without init": {[]apdu.Command{call(setKey, key...)}, call(doFinal, message...), "without an init"},
		"a MAC without init":     {nil, call(sign, message...), invalidInit},
		"a MAC in the wrong mode": {
			[]apdu.Command{initCall(initMAC, verifying)}, call(sign, message...), invalidInit,
		},
		"a MAC of part of a block": {[]apdu.Command{initCall(initMAC, signing)}, call(sign, message[1:]...), illegalUse},
		"a cleared key":            {[]apdu.Command{call(clearKey)}, call(doFinal, message...), uninitializedKey},
		"init with a cleared key":  {[]apdu.Command{call(clearKey)}, initCall(initCipher, encrypting), uninitializedKey},
		"part of a block":          {nil, call(doFinal, message[1:]...), illegalUse},
		"no input":                 {nil, call(doFinal), illegalUse},
		"a short IV":               {nil, initCall(initCipherWithIV, encrypting, iv[1:]...), illegalValue},
		"output ahead of input":    {nil, call(doFinalOverlapping, message...), "overlaps"},
	} {
		t.Run(name, func(t *testing.T) {
			p := newProbe(t)
			p.must(call(setKey, key...))
			p.must(initCall(initCipher, encrypting))
			for _, step := range c.before {
				p.must(step)
			}
			p.breaks(c.last, c.why)
		})
	}
}

func TestADeselectClearsTheKey(t *testing.T) {
	p := newProbe(t)
	p.must(call(setKey, key...))
	p.selectApplet()
	p.answers(call(isInitialized), []byte{0, 0})
}
