package elgamal

import (
	"bytes"
	"errors"
	"io"
	"math/rand/v2"
	"testing"
)

var key, otherKey = NewPrivateKey([64]byte{1, 40: 7}), NewPrivateKey([64]byte{2})

func seeded() io.Reader { return rand.NewChaCha8([32]byte{}) }

func encrypt(t testing.TB, random io.Reader, id []byte) (Plaintext, Ciphertext) {
	t.Helper()
	m, c, err := key.Encrypt(random, id)
	if err != nil {
		t.Fatal(err)
	}
	return m, c
}

func TestEveryIDSurvivesEncryptionAndReencryption(t *testing.T) {
	random, seen := seeded(), map[[32]byte]bool{}
	for n := 1; n <= MaxID; n++ {
		for _, fill := range []byte{0x00, 0x00, 0x5A, 0xFF} {
			id := bytes.Repeat([]byte{fill}, n)
			m, c := encrypt(t, random, id)
			if seen[m] || !bytes.Equal(m.ID(), id) {
				t.Fatalf("%x became %x, which is not new or holds another id", id, m)
			}
			seen[m] = true
			for range 3 {
				for i := 0; i < len(c); i += 32 {
					if seen[[32]byte(c[i:])] {
						t.Fatalf("the element %x comes twice", c[i:i+32])
					}
					seen[[32]byte(c[i:])] = true
				}
				got, err := key.Decrypt(c)
				if err != nil || got != m {
					t.Fatalf("%x came back as %x, %v", m, got, err)
				}
				half, halfErr := key.DecryptHalf(Half(c[:]))
				other, _ := otherKey.DecryptHalf(Half(c[:]))
				if halfErr != nil || half != got || other == got {
					t.Fatalf("u and v alone gave %x, %v, and %x under another key", half, halfErr, other)
				}
				if _, err := otherKey.Decrypt(c); !errors.Is(err, ErrWrongKey) {
					t.Fatalf("under another key: %v", err)
				}
				if c, err = Reencrypt(random, c); err != nil {
					t.Fatal(err)
				}
			}
		}
	}
}

func TestTheLongestIDLeaves122RandomBits(t *testing.T) {
	random, id := seeded(), make([]byte, MaxID)
	first, _ := encrypt(t, random, id)
	varied := map[int]bool{}
	for range 60 {
		m, _ := encrypt(t, random, id)
		for bit := range 256 {
			if (m[bit/8]^first[bit/8])>>(bit%8)&1 == 1 {
				varied[bit] = true
			}
		}
	}
	if len(varied) != 122 {
		t.Errorf("%d bits vary", len(varied))
	}
}

func TestBadElementsAreRefused(t *testing.T) {
	_, good := encrypt(t, seeded(), []byte{1})
	prime := append(append([]byte{0xED}, bytes.Repeat([]byte{0xFF}, 30)...), 0x7F)
	for name, element := range map[string][32]byte{
		"the identity": {}, "the identity, not reduced": [32]byte(prime), "a negative": {1}, "no point": {2}, "the top bit": {31: 0x80},
	} {
		for i := 0; i < len(good); i += 32 {
			c := good
			copy(c[i:], element[:])
			_, decrypting := key.Decrypt(c)
			_, reencrypting := Reencrypt(seeded(), c)
			if !errors.Is(decrypting, ErrElement) || !errors.Is(reencrypting, ErrElement) {
				t.Errorf("%s at %d: %v and %v", name, i, decrypting, reencrypting)
			}
			if _, err := key.DecryptHalf(Half(c[:])); errors.Is(err, ErrElement) != (i < len(Half{})) {
				t.Errorf("%s at %d, from u and v alone: %v", name, i, err)
			}
		}
	}
	// The factor is an encryption of the identity, which anyone can copy over the message.
	copy(good[:64], good[64:])
	if _, err := key.Decrypt(good); !errors.Is(err, ErrElement) {
		t.Errorf("the identity as plaintext: %v", err)
	}
	if _, err := key.DecryptHalf(Half(good[:])); !errors.Is(err, ErrElement) {
		t.Errorf("the identity as plaintext, from u and v alone: %v", err)
	}
}

func TestBadInputToEncrypt(t *testing.T) {
	m, c := encrypt(t, seeded(), []byte{1})
	for _, id := range [][]byte{nil, make([]byte, MaxID+1)} {
		if _, _, err := key.Encrypt(seeded(), id); err == nil {
			t.Errorf("an id of %d bytes was taken", len(id))
		}
	}
	zeros := make([]byte, 32*maxDraws+128)
	for name, random := range map[string][]byte{
		"none": nil, "none for the exponents": m[:], "a zero exponent": append(m[:], zeros...),
	} {
		if _, _, err := key.Encrypt(bytes.NewReader(random), []byte{1}); err == nil {
			t.Errorf("encrypted with this randomness: %s", name)
		}
	}
	if _, _, err := key.Encrypt(bytes.NewReader(zeros), []byte{0}); !errors.Is(err, errRandom) {
		t.Errorf("with randomness that only gives the identity: %v", err)
	}
	if _, err := Reencrypt(bytes.NewReader(zeros), c); !errors.Is(err, errRandom) {
		t.Errorf("re-encrypting with zero exponents: %v", err)
	}
}

// FuzzCiphertext checks that re-encryption never changes what a ciphertext decrypts to.
func FuzzCiphertext(f *testing.F) {
	_, good := encrypt(f, seeded(), []byte("id"))
	f.Add(good[:32], good[32:64], good[64:96], good[96:])
	f.Add(good[96:], good[:32], good[32:64], []byte{})
	f.Fuzz(func(t *testing.T, u, v, y, z []byte) {
		var c Ciphertext
		for i, element := range [][]byte{u, v, y, z} {
			copy(c[32*i:32*i+32], element)
		}
		m, verdict := key.Decrypt(c)
		fresh, err := Reencrypt(seeded(), c)
		if err != nil {
			if !errors.Is(verdict, ErrElement) {
				t.Fatalf("re-encrypting gave %v, and decrypting %v", err, verdict)
			}
			return
		}
		if again, err := key.Decrypt(fresh); again != m || !errors.Is(err, verdict) || len(m.ID()) > MaxID {
			t.Fatalf("%x, %v became %x, %v", m, verdict, again, err)
		}
	})
}
