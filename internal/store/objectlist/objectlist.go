// Package objectlist numbers the objects of a class with per-object keys, and remembers which there are.
//
// A station needs a token for each such object, and must get it ahead of time. So an object's id is
// its number, encrypted. Numbers count up within a run, and a short list of ranges then names 100,000
// objects, and those that are still to be installed. An id that was drawn at random, as version 1.0
// did, decrypts to a number like any other, and is a range of one. docs/formats.md has the formats.
package objectlist

import (
	"cmp"
	"crypto/aes"
	"crypto/cipher"
	"encoding/binary"
	"iter"
	"slices"
	"sort"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// MaxRun is how many objects a run can have. A random id has a lower index once in 2^40.
const MaxRun = 1 << 24

// A Number names an object. Each copy of a key store counts in a run of its own.
type Number struct{ Run, Index uint64 }

func (n Number) append(b []byte) []byte {
	return binary.BigEndian.AppendUint64(binary.BigEndian.AppendUint64(b, n.Run), n.Index)
}

func numberAt(b []byte) Number {
	return Number{binary.BigEndian.Uint64(b), binary.BigEndian.Uint64(b[8:])}
}

func (n Number) compare(other Number) int {
	return cmp.Or(cmp.Compare(n.Run, other.Run), cmp.Compare(n.Index, other.Index))
}

// A Numbering turns numbers into ids and back. Without its key, ids look random, and so do not tell
// how many objects there are or which were made together.
type Numbering struct{ block cipher.Block }

// NewNumbering returns the numbering under a key.
func NewNumbering(key protocol.Key) Numbering {
	block, _ := aes.NewCipher(key[:]) // the type fixes the key's size
	return Numbering{block}
}

// ID returns the id of the object with that number.
func (n Numbering) ID(number Number) (id protocol.ObjectID) {
	n.block.Encrypt(id[:], number.append(id[:0]))
	return id
}

// Number undoes ID.
func (n Numbering) Number(id protocol.ObjectID) Number {
	n.block.Decrypt(id[:], id[:])
	return numberAt(id[:])
}

// A Range is some numbers in a row, of one run.
type Range struct {
	First Number
	Count uint64
}

// Has reports whether the number is in the range.
func (r Range) Has(n Number) bool {
	return n.Run == r.First.Run && n.Index >= r.First.Index && n.Index-r.First.Index < r.Count
}

// recordSize is that of a range's first number, and the count of all numbers up to its end.
const recordSize = 16 + 4

// A List is ranges, packed and in order. Each of its numbers has a position, from 0.
type List []byte

// Pack returns the list of all the numbers in the ranges, which may overlap.
func Pack(ranges []Range) (list List) {
	var joined []Range
	for _, r := range slices.SortedFunc(slices.Values(ranges), func(a, b Range) int { return a.First.compare(b.First) }) {
		last := len(joined) - 1
		if last >= 0 && joined[last].Has(r.First) {
			joined[last].Count = max(joined[last].Count, r.First.Index-joined[last].First.Index+r.Count)
		} else if r.Count > 0 {
			joined = append(joined, r)
		}
	}
	var total uint64
	for _, r := range joined {
		total += r.Count
		list = binary.BigEndian.AppendUint32(r.First.append(list), uint32(total))
	}
	return list
}

func (l List) records() int { return len(l) / recordSize }

// before returns how many numbers the first ranges hold.
func (l List) before(ranges int) int {
	if ranges == 0 {
		return 0
	}
	return int(binary.BigEndian.Uint32(l[ranges*recordSize-4:]))
}

func (l List) rangeAt(i int) Range {
	return Range{numberAt(l[i*recordSize:]), uint64(l.before(i+1) - l.before(i))}
}

// Len returns how many numbers the list holds.
func (l List) Len() int { return l.before(l.records()) }

// Valid reports whether l is whole ranges, in order, none empty and none overlapping.
func (l List) Valid() bool {
	for i := range l.records() {
		r := l.rangeAt(i)
		if l.before(i+1) <= l.before(i) {
			return false
		}
		if i > 0 && (l.rangeAt(i-1).First.compare(r.First) >= 0 || l.rangeAt(i-1).Has(r.First)) {
			return false
		}
	}
	return len(l)%recordSize == 0
}

// Ranges undoes Pack.
func (l List) Ranges() []Range {
	ranges := make([]Range, l.records())
	for i := range ranges {
		ranges[i] = l.rangeAt(i)
	}
	return ranges
}

// Position finds a number.
func (l List) Position(n Number) (position int, found bool) {
	i := sort.Search(l.records(), func(i int) bool { return l.rangeAt(i).First.compare(n) > 0 }) - 1
	if i < 0 || !l.rangeAt(i).Has(n) {
		return 0, false
	}
	return l.before(i) + int(n.Index-l.rangeAt(i).First.Index), true
}

// All yields the numbers by position.
func (l List) All() iter.Seq[Number] {
	return func(yield func(Number) bool) {
		for _, r := range l.Ranges() {
			for i := range r.Count {
				if !yield(Number{r.First.Run, r.First.Index + i}) {
					return
				}
			}
		}
	}
}
