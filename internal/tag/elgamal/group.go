package elgamal

import "github.com/gtank/ristretto255"

const elementSize = 32

func reduce(uniform [64]byte) *ristretto255.Scalar {
	s, err := ristretto255.NewScalar().SetUniformBytes(uniform[:])
	if err != nil {
		panic(err) // only for a length other than 64
	}
	return s
}

func times(s *ristretto255.Scalar, e *ristretto255.Element) *ristretto255.Element {
	return ristretto255.NewIdentityElement().ScalarMult(s, e)
}

func timesBase(s *ristretto255.Scalar) *ristretto255.Element {
	return ristretto255.NewIdentityElement().ScalarBaseMult(s)
}

func isIdentity(e *ristretto255.Element) bool { return e.Equal(ristretto255.NewIdentityElement()) == 1 }

// decode refuses an invalid encoding and the identity.
func decode(b []byte) (*ristretto255.Element, error) {
	e, err := ristretto255.NewIdentityElement().SetCanonicalBytes(b)
	if err != nil || isIdentity(e) {
		return nil, ErrElement
	}
	return e, nil
}

func join(u, v, y, z *ristretto255.Element) Ciphertext {
	var c Ciphertext
	for i, e := range []*ristretto255.Element{u, v, y, z} {
		copy(c[i*elementSize:], e.Bytes())
	}
	return c
}

func (h Half) elements() (first, second *ristretto255.Element, err error) {
	first, err = decode(h[:elementSize])
	if err != nil {
		return nil, nil, err
	}
	second, err = decode(h[elementSize:])
	if err != nil {
		return nil, nil, err
	}
	return first, second, nil
}

func (c Ciphertext) elements() (u, v, y, z *ristretto255.Element, err error) {
	u, v, err = Half(c[:2*elementSize]).elements()
	if err != nil {
		return nil, nil, nil, nil, err
	}
	y, z, err = Half(c[2*elementSize:]).elements()
	if err != nil {
		return nil, nil, nil, nil, err
	}
	return u, v, y, z, nil
}
