// Package elgamal embeds tag ids in ristretto255, encrypts them and re-encrypts them universally,
// as docs/protocol.md describes under "The encrypted identifier".
package elgamal

import (
	"errors"
	"fmt"
	"io"

	"github.com/gtank/ristretto255"
)

// MaxID is the length of the longest tag id.
const MaxID = 16

// Ciphertext is the paper's ((u,v),(y,z)).
type Ciphertext [128]byte

// Plaintext is the encoding of the element M: a tag id, its length and random bits.
type Plaintext [32]byte

// ID returns the tag id in m.
func (m Plaintext) ID() []byte { return m[1 : 2+m[31]&0x0F] }

var (
	// ErrElement reports a ciphertext that no honest reader wrote.
	ErrElement = errors.New("the encrypted identifier holds an invalid or identity element")
	// ErrWrongKey reports a ciphertext that was made under another key.
	ErrWrongKey = errors.New("the encrypted identifier was made under another key")
)

// PrivateKey is one epoch's ElGamal key. Every reader that encrypts also decrypts, so there is no
// separate public key: knowing sk turns all four multiplications of Encrypt into fixed-base ones.
type PrivateKey struct{ sk *ristretto255.Scalar }

// NewPrivateKey reduces 64 uniform bytes to a key.
func NewPrivateKey(uniform [64]byte) PrivateKey { return PrivateKey{reduce(uniform)} }

func reduce(uniform [64]byte) *ristretto255.Scalar {
	s, err := ristretto255.NewScalar().SetUniformBytes(uniform[:])
	if err != nil {
		panic(err) // only for a length other than 64
	}
	return s
}

// maxDraws bounds the loops that redraw. Honest randomness exceeds it with a chance under 2^-128.
const maxDraws = 320

var errRandom = errors.New("the source of randomness is broken")

// exponents draws the two non-zero scalars that an encryption or a re-encryption needs.
func exponents(random io.Reader) (x [2]*ristretto255.Scalar, err error) {
	for i := range x {
		var uniform [64]byte
		if _, err := io.ReadFull(random, uniform[:]); err != nil {
			return x, err
		}
		if x[i] = reduce(uniform); x[i].Equal(ristretto255.NewScalar()) == 1 {
			return x, errRandom
		}
	}
	return x, nil
}

func decode(b []byte) (*ristretto255.Element, bool) {
	e, err := ristretto255.NewIdentityElement().SetCanonicalBytes(b)
	return e, err == nil && e.Equal(ristretto255.NewIdentityElement()) == 0
}

// embed draws a plaintext for id. How often it draws depends on the random bits, not on the id.
func embed(random io.Reader, id []byte) (m Plaintext, e *ristretto255.Element, err error) {
	if len(id) < 1 || len(id) > MaxID {
		return m, nil, fmt.Errorf("a tag id has 1 to %d bytes, not %d", MaxID, len(id))
	}
	for range maxDraws {
		if _, err := io.ReadFull(random, m[:]); err != nil {
			return m, nil, err
		}
		copy(m[1:], id)
		m[0] &= 0xFE
		m[31] = m[31]&0x70 | byte(len(id)-1)
		if e, ok := decode(m[:]); ok {
			return m, e, nil
		}
	}
	return m, nil, errRandom
}

func join(elements ...*ristretto255.Element) (c Ciphertext) {
	for i, e := range elements {
		copy(c[32*i:], e.Bytes())
	}
	return c
}

func (c *Ciphertext) split() (u, v, y, z *ristretto255.Element, err error) {
	var elements [4]*ristretto255.Element
	for i := range elements {
		var ok bool
		if elements[i], ok = decode(c[32*i : 32*i+32]); !ok {
			return nil, nil, nil, nil, ErrElement
		}
	}
	return elements[0], elements[1], elements[2], elements[3], nil
}

func times(s *ristretto255.Scalar, e *ristretto255.Element) *ristretto255.Element {
	return ristretto255.NewIdentityElement().ScalarMult(s, e)
}

// mask returns x·PK and x·B.
func (k PrivateKey) mask(x *ristretto255.Scalar) (*ristretto255.Element, *ristretto255.Element) {
	return ristretto255.NewIdentityElement().ScalarBaseMult(ristretto255.NewScalar().Multiply(x, k.sk)),
		ristretto255.NewIdentityElement().ScalarBaseMult(x)
}

// Encrypt draws a fresh plaintext for id and encrypts it.
func (k PrivateKey) Encrypt(random io.Reader, id []byte) (Plaintext, Ciphertext, error) {
	m, element, err := embed(random, id)
	if err != nil {
		return Plaintext{}, Ciphertext{}, err
	}
	x, err := exponents(random)
	if err != nil {
		return Plaintext{}, Ciphertext{}, err
	}
	u, v := k.mask(x[0])
	y, z := k.mask(x[1])
	return m, join(u.Add(u, element), v, y, z), nil
}

// Decrypt checks c's elements and its re-encryption factor, and returns the plaintext.
func (k PrivateKey) Decrypt(c Ciphertext) (Plaintext, error) {
	u, v, y, z, err := c.split()
	if err != nil {
		return Plaintext{}, err
	}
	if times(k.sk, z).Equal(y) != 1 {
		return Plaintext{}, ErrWrongKey
	}
	if u.Subtract(u, times(k.sk, v)).Equal(ristretto255.NewIdentityElement()) == 1 {
		return Plaintext{}, ErrElement
	}
	return Plaintext(u.Bytes()), nil
}

// Reencrypt returns a ciphertext of the same plaintext that only the key's holder can link to c.
// An identity factor would leave c as it is, so it is refused.
func Reencrypt(random io.Reader, c Ciphertext) (Ciphertext, error) {
	u, v, y, z, err := c.split()
	if err != nil {
		return Ciphertext{}, err
	}
	a, err := exponents(random)
	if err != nil {
		return Ciphertext{}, err
	}
	return join(u.Add(u, times(a[0], y)), v.Add(v, times(a[0], z)), times(a[1], y), times(a[1], z)), nil
}
