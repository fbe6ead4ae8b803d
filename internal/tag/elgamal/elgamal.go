// Package elgamal embeds tag ids in ristretto255, encrypts them and re-encrypts them universally,
// as docs/protocol.md describes under "The encrypted identifier".
package elgamal

import (
	"errors"
	"io"

	"github.com/gtank/ristretto255"
)

// MaxID is the length of the longest tag id.
const MaxID = 16

// Ciphertext is the paper's ((u,v),(y,z)).
type Ciphertext [128]byte

// Half is the first half of a Ciphertext, (u,v), which is all that the key's holder needs.
type Half [64]byte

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

// mask returns x·PK and x·B.
func (k PrivateKey) mask(x *ristretto255.Scalar) (*ristretto255.Element, *ristretto255.Element) {
	return timesBase(ristretto255.NewScalar().Multiply(x, k.sk)), timesBase(x)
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
	u, v, y, z, err := c.elements()
	if err != nil {
		return Plaintext{}, err
	}
	if times(k.sk, z).Equal(y) != 1 {
		return Plaintext{}, ErrWrongKey
	}
	return k.unmask(u, v)
}

// DecryptHalf decrypts from u and v alone, at half the cost. It cannot tell that they were made under
// another key: the plaintext is then wrong, and so is the access key that comes from it.
func (k PrivateKey) DecryptHalf(h Half) (Plaintext, error) {
	u, v, err := h.elements()
	if err != nil {
		return Plaintext{}, err
	}
	return k.unmask(u, v)
}

// unmask returns u − sk·v.
func (k PrivateKey) unmask(u, v *ristretto255.Element) (Plaintext, error) {
	m := ristretto255.NewIdentityElement().Subtract(u, times(k.sk, v))
	if isIdentity(m) {
		return Plaintext{}, ErrElement
	}
	return Plaintext(m.Bytes()), nil
}

// Reencrypt returns a ciphertext of the same plaintext that only the key's holder can link to c.
// An identity factor would leave c as it is, so it is refused.
func Reencrypt(random io.Reader, c Ciphertext) (Ciphertext, error) {
	u, v, y, z, err := c.elements()
	if err != nil {
		return Ciphertext{}, err
	}
	a, err := exponents(random)
	if err != nil {
		return Ciphertext{}, err
	}
	return join(u.Add(u, times(a[0], y)), v.Add(v, times(a[0], z)), times(a[1], y), times(a[1], z)), nil
}
