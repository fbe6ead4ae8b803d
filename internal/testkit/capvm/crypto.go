package capvm

import (
	"bytes"
	"crypto/aes"
	"crypto/cipher"
	"crypto/subtle"
	"slices"

	"github.com/rfidctl/rfidctl/internal/testkit/javacard"
)

// The API's constants.
const (
	typeAESTransientReset    = 13
	typeAESTransientDeselect = 14
	lengthAES128             = 128
	algorithmCBC             = 13 // ALG_AES_BLOCK_128_CBC_NOPAD
	algorithmECB             = 14 // ALG_AES_BLOCK_128_ECB_NOPAD
	algorithmMAC             = 18 // ALG_AES_MAC_128_NOPAD
	algorithmSecureRandom    = 2

	modeDecrypt, modeEncrypt = 1, 2
	modeSign, modeVerify     = 1, 2
)

// The reasons of a CryptoException.
const (
	cryptoIllegalValue     = 1
	cryptoUninitializedKey = 2
	cryptoNoSuchAlgorithm  = 3
	cryptoInvalidInit      = 4
	cryptoIllegalUse       = 5
)

const keySize = lengthAES128 / 8

// An aesKey is the state of an AESKey.
type aesKey struct {
	block cipher.Block // nil until setKey, and another after each
}

// An engine is the state of a Cipher or a Signature.
type engine struct {
	algorithm cell
	mode      cell
	key       *aesKey
	block     cipher.Block // the key's, at the time of init

	chain   [aes.BlockSize]byte // the IV, and then the last block of ciphertext
	pending []byte              // a Signature's input that is not yet a whole block
	fed     bool                // there has been input since the start of the message
}

func buildKey(c *Card, args []cell) cell {
	lifetimes := map[cell]lifetime{typeAESTransientReset: clearOnReset, typeAESTransientDeselect: clearOnDeselect}
	life, known := lifetimes[args[0]]
	if !known || args[1] != lengthAES128 {
		c.throw(cryptoException, cryptoNoSuchAlgorithm)
	}
	return c.allocate(&object{data: make([]byte, keySize), class: aesKeyClass, lifetime: life, key: &aesKey{}})
}

func keySet(c *Card, args []cell) cell {
	o := c.object(args[0])
	copy(o.data, c.bytes(args[1], args[2], keySize))
	o.key.block, _ = aes.NewCipher(o.data) // fails only for another key size
	c.count(javacard.SetKey, keySize)
	return 0
}

func keyClear(c *Card, args []cell) cell {
	o := c.object(args[0])
	clear(o.data)
	o.key.block = nil
	c.count(javacard.ClearKey, keySize)
	return 0
}

func keyIsInitialized(c *Card, args []cell) cell { return boolean(c.object(args[0]).key.block != nil) }

func randomGetInstance(c *Card, args []cell) cell {
	if args[0] != algorithmSecureRandom {
		c.throw(cryptoException, cryptoNoSuchAlgorithm)
	}
	return c.allocate(&object{class: randomClass})
}

func randomGenerate(c *Card, args []cell) cell {
	array, at, length := args[1], args[2], args[3]
	drawn := make([]byte, len(c.bytes(array, at, length)))
	if length == 0 {
		c.throw(cryptoException, cryptoIllegalValue)
	}
	_, _ = c.random.Read(drawn) // a keystream neither fails nor falls short
	c.count(javacard.Random, len(drawn))
	c.store(array, int(at), drawn, nonAtomic)
	return 0
}

func engineGetInstance(class *class, algorithms ...cell) native {
	return func(c *Card, args []cell) cell {
		if !slices.Contains(algorithms, args[0]) {
			c.throw(cryptoException, cryptoNoSuchAlgorithm)
		}
		return c.allocate(&object{class: class, engine: &engine{algorithm: args[0]}})
	}
}

func engineGetAlgorithm(c *Card, args []cell) cell { return c.object(args[0]).engine.algorithm }

func engineInit(c *Card, args []cell) cell {
	e, key, mode := c.object(args[0]).engine, c.object(args[1]).key, args[2]
	if mode != modeDecrypt && mode != modeEncrypt { // a Signature's modes have the same numbers
		c.throw(cryptoException, cryptoIllegalValue)
	}
	if key.block == nil {
		c.throw(cryptoException, cryptoUninitializedKey)
	}
	*e = engine{algorithm: e.algorithm, mode: mode, key: key, block: key.block}
	c.count(javacard.Init, 0)
	return 0
}

func engineInitWithIV(c *Card, args []cell) cell {
	e, iv := c.object(args[0]).engine, c.bytes(args[3], args[4], args[5])
	if e.algorithm == algorithmECB || len(iv) != aes.BlockSize {
		c.throw(cryptoException, cryptoIllegalValue)
	}
	engineInit(c, args)
	copy(e.chain[:], iv)
	return 0
}

// readyEngine returns a Cipher or a Signature that may be used.
func (c *Card) readyEngine(ref cell) *engine {
	e := c.object(ref).engine
	if e.key == nil {
		c.throw(cryptoException, cryptoInvalidInit)
	}
	if e.key.block == nil {
		c.throw(cryptoException, cryptoUninitializedKey)
	}
	// Some cards would go on with the old key, and others with the new.
	if e.key.block != e.block {
		c.breach("a cipher was used without an init after its key changed")
	}
	return e
}

// finish ends a message. The next one starts from an IV of zeros, whatever init gave.
func (c *Card) finish(e *engine) {
	if !e.fed || len(e.pending) != 0 {
		c.throw(cryptoException, cryptoIllegalUse)
	}
	e.fed = false
	clear(e.chain[:])
}

// process encrypts or decrypts whole blocks in place.
func (e *engine) process(data []byte) {
	decrypting := e.algorithm != algorithmMAC && e.mode == modeDecrypt
	for block := range slices.Chunk(data, aes.BlockSize) {
		e.fed = true
		switch {
		case e.algorithm == algorithmECB && decrypting:
			e.block.Decrypt(block, block)
		case e.algorithm == algorithmECB:
			e.block.Encrypt(block, block)
		case decrypting:
			previous := e.chain
			copy(e.chain[:], block)
			e.block.Decrypt(block, block)
			subtle.XORBytes(block, block, previous[:])
		default:
			subtle.XORBytes(block, block, e.chain[:])
			e.block.Encrypt(block, block)
			copy(e.chain[:], block)
		}
	}
}

func cipherUpdate(c *Card, args []cell) cell {
	e := c.readyEngine(args[0])
	from, fromAt, length, to, toAt := args[1], args[2], args[3], args[4], args[5]
	data := slices.Clone(c.bytes(from, fromAt, length))
	if length%aes.BlockSize != 0 {
		c.throw(cryptoException, cryptoIllegalUse)
	}
	// The API allows a card to give a wrong result for this.
	if from == to && fromAt < toAt && toAt < fromAt+length {
		c.breach("a cipher's output overlaps input that it has yet to read")
	}
	e.process(data)
	if e.algorithm == algorithmECB {
		c.count(javacard.ECB, len(data))
	} else {
		c.count(javacard.CBC, len(data))
	}
	c.store(to, int(toAt), data, nonAtomic)
	return length
}

func cipherDoFinal(c *Card, args []cell) cell {
	length := cipherUpdate(c, args)
	c.finish(c.objects[args[0]].engine)
	return length
}

func signatureUpdate(c *Card, args []cell) cell {
	e := c.readyEngine(args[0])
	input := c.bytes(args[1], args[2], args[3])
	data := slices.Concat(e.pending, input)
	whole := len(data) - len(data)%aes.BlockSize
	e.process(data[:whole])
	e.pending = data[whole:]
	c.count(javacard.MAC, len(input))
	return 0
}

// mac takes the last of a message, and returns its CBC-MAC.
func (c *Card) mac(mode cell, args []cell) []byte {
	e := c.readyEngine(args[0])
	if e.mode != mode {
		c.throw(cryptoException, cryptoInvalidInit)
	}
	signatureUpdate(c, args)
	mac := e.chain
	c.finish(e)
	return mac[:]
}

func signatureSign(c *Card, args []cell) cell {
	c.store(args[4], int(args[5]), c.mac(modeSign, args), nonAtomic)
	return aes.BlockSize
}

func signatureVerify(c *Card, args []cell) cell {
	return boolean(bytes.Equal(c.mac(modeVerify, args), c.bytes(args[4], args[5], args[6])))
}
