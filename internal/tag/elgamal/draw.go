package elgamal

import (
	"errors"
	"fmt"
	"io"

	"github.com/gtank/ristretto255"
)

// maxDraws bounds the loop that redraws. Honest randomness exceeds it with a chance under 2^-128.
const maxDraws = 320

var errRandom = errors.New("the source of randomness is broken")

// exponents draws the two non-zero scalars that an encryption or a re-encryption needs.
func exponents(random io.Reader) (x [2]*ristretto255.Scalar, err error) {
	for i := range x {
		var uniform [64]byte
		if _, err := io.ReadFull(random, uniform[:]); err != nil {
			return x, err
		}
		x[i] = reduce(uniform)
		if x[i].Equal(ristretto255.NewScalar()) == 1 {
			return x, errRandom
		}
	}
	return x, nil
}

// embed draws a plaintext for id. How often it draws depends on the random bits, not on the id.
func embed(random io.Reader, id []byte) (Plaintext, *ristretto255.Element, error) {
	if len(id) < 1 || len(id) > MaxID {
		return Plaintext{}, nil, fmt.Errorf("a tag id has 1 to %d bytes, not %d", MaxID, len(id))
	}
	var m Plaintext
	for range maxDraws {
		if _, err := io.ReadFull(random, m[:]); err != nil {
			return Plaintext{}, nil, err
		}
		copy(m[1:], id)
		m[0] &= 0xFE
		m[31] = m[31]&0x70 | byte(len(id)-1)
		element, err := decode(m[:])
		if err != nil {
			continue
		}
		return m, element, nil
	}
	return Plaintext{}, nil, errRandom
}
