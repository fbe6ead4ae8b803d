package bench

import (
	"crypto/dsa" //nolint:staticcheck // only to draw a group of the paper's kind
	"crypto/rand"
	"math/big"
	"sync"
	"testing"

	"github.com/gtank/ristretto255"
)

// BenchmarkReaderAuth sets the reader's whole work for one express authentication (ns/op) beside the
// same under version 1's messages, the group arithmetic alone of the paper's reader, and two scalar
// multiplications.
func BenchmarkReaderAuth(b *testing.B) {
	const turn = 10 // runs of each contender in a row, so that each has warm caches
	ring, id := newKeyring(), []byte("a 96-bit EPC")
	entry, err := ring.Current.NewEntry(rand.Reader, id)
	check(b, err)
	tag, paper := take(b, ring, entry), newPaperTag(b, id)

	var uniform [64]byte
	rand.Read(uniform[:])
	scalar, err := ristretto255.NewScalar().SetUniformBytes(uniform[:])
	check(b, err)
	element := ristretto255.NewGeneratorElement()

	var ours, version1, theirs, floor watch
	version1.onlyVersion1 = true
	for b.Loop() {
		for range turn {
			ours.authenticate(b, ring, tag, id)
		}
		for range turn {
			version1.authenticate(b, ring, tag, id)
		}
		for range turn {
			theirs.time(func() { paper.authenticate(b) })
		}
		for range turn {
			floor.time(func() { element.ScalarMult(scalar, element).ScalarMult(scalar, element) })
		}
	}
	b.ReportMetric(ours.typical(), "ns/op")
	b.ReportMetric(version1.typical(), "v1-ns/op")
	b.ReportMetric(version1.typical()/floor.typical(), "v1-x-floor")
	b.ReportMetric(theirs.typical(), "paper-ns/op")
	b.ReportMetric(floor.typical(), "floor-ns/op")
	b.ReportMetric(theirs.typical()/ours.typical(), "x-faster-than-paper")
	b.ReportMetric(ours.typical()/floor.typical(), "x-floor")
}

// paperGroup is a subgroup of Z_p as strong as ristretto255. Its order has only 256 bits, which makes
// the paper's exponents 12 times shorter than a safe prime would.
var paperGroup = sync.OnceValues(func() (group dsa.Parameters, err error) {
	err = dsa.GenerateParameters(&group, rand.Reader, dsa.L3072N256)
	return group, err
})

// A paperTag is an identifier t, encrypted as in the paper's section on re-encryption. The arithmetic
// is math/big's: not constant-time, with no check of the elements, and with no tables for fixed bases.
type paperTag struct {
	dsa.Parameters
	private, public *big.Int
	t, u, v, y, z   *big.Int
}

func newPaperTag(b *testing.B, id []byte) *paperTag {
	group, err := paperGroup()
	check(b, err)
	p := &paperTag{Parameters: group}
	p.private = p.exponent(b)
	p.public, p.t = p.power(p.G, p.private), p.power(p.G, new(big.Int).SetBytes(id))
	p.encrypt(b)
	return p
}

func (p *paperTag) exponent(b *testing.B) *big.Int {
	x, err := rand.Int(rand.Reader, p.Q)
	check(b, err)
	return x
}

func (p *paperTag) power(base, exponent *big.Int) *big.Int {
	return new(big.Int).Exp(base, exponent, p.P)
}

func (p *paperTag) times(x, y *big.Int) *big.Int { return x.Mod(x.Mul(x, y), p.P) }

// encrypt takes four exponentiations.
func (p *paperTag) encrypt(b *testing.B) {
	a, a2 := p.exponent(b), p.exponent(b)
	p.u, p.v = p.times(p.power(p.public, a), p.t), p.power(p.G, a)
	p.y, p.z = p.power(p.public, a2), p.power(p.G, a2)
}

// authenticate takes two more. It divides by raising to q − sk, which saves an inversion.
func (p *paperTag) authenticate(b *testing.B) {
	t := p.times(p.power(p.v, new(big.Int).Sub(p.Q, p.private)), p.u)
	if p.power(p.z, p.private).Cmp(p.y) != 0 || t.Cmp(p.t) != 0 {
		b.Fatal("the paper's reader did not recover the identifier")
	}
	p.encrypt(b)
}
