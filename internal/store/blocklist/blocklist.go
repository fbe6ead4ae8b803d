// Package blocklist is a list of tag ids, each with the time of a decision about it. It is packed and
// sorted, so that a key store with 100,000 of them opens quickly and a look-up needs no index.
// docs/formats.md has the format.
package blocklist

import (
	"bytes"
	"iter"
	"slices"
	"sort"

	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A record is a key, which is the id padded with zeros and then its length, and a time.
const (
	maxID      = 16
	keySize    = maxID + 1
	recordSize = keySize + 5
)

// A List is records in the order of their keys. No function here changes one in place.
type List []byte

func keyOf(id []byte) (key [keySize]byte) {
	copy(key[:maxID], id)
	key[maxID] = byte(len(id))
	return key
}

// New returns the list of these ids, which have 1 to 16 bytes each, all at one time.
func New[ID ~[]byte](ids []ID, at protocol.Time) List {
	keys := make([][keySize]byte, len(ids))
	for i, id := range ids {
		keys[i] = keyOf(id)
	}
	slices.SortFunc(keys, func(a, b [keySize]byte) int { return bytes.Compare(a[:], b[:]) })
	var list List
	for _, key := range slices.Compact(keys) {
		list = at.Append(append(list, key[:]...))
	}
	return list
}

// Len returns the number of ids.
func (l List) Len() int { return len(l) / recordSize }

func (l List) record(i int) []byte { return l[i*recordSize:][:recordSize] }
func (l List) key(i int) []byte    { return l.record(i)[:keySize] }

func (l List) time(i int) protocol.Time { return protocol.NewCursor(l.record(i)[keySize:]).Time() }

// Valid reports whether l is whole records, in order, with no id twice.
func (l List) Valid() bool {
	for i := range l.Len() {
		key := l.key(i)
		length := int(key[maxID])
		if length == 0 || length > maxID || keyOf(key[:length]) != [keySize]byte(key) {
			return false
		}
		if i > 0 && bytes.Compare(l.key(i-1), key) >= 0 {
			return false
		}
	}
	return len(l)%recordSize == 0
}

// Find returns the time of an id.
func (l List) Find(id []byte) (at protocol.Time, found bool) {
	key := keyOf(id)
	return l.find(key[:])
}

func (l List) find(key []byte) (protocol.Time, bool) {
	i, found := sort.Find(l.Len(), func(i int) int { return bytes.Compare(key, l.key(i)) })
	if !found {
		return 0, false
	}
	return l.time(i), true
}

// All yields each id with its time.
func (l List) All() iter.Seq2[[]byte, protocol.Time] {
	return func(yield func([]byte, protocol.Time) bool) {
		for i := range l.Len() {
			key := l.key(i)
			if !yield(key[:min(key[maxID], maxID)], l.time(i)) {
				return
			}
		}
	}
}

// Latest returns the latest time in the list, or 0.
func (l List) Latest() (latest protocol.Time) {
	for i := range l.Len() {
		latest = max(latest, l.time(i))
	}
	return latest
}

// union returns the ids of both lists, each with its later time.
func (l List) union(other List) List {
	both := make(List, 0, len(l)+len(other))
	for l.Len() > 0 && other.Len() > 0 {
		order := bytes.Compare(l.key(0), other.key(0))
		if order < 0 || (order == 0 && l.time(0) >= other.time(0)) {
			both = append(both, l.record(0)...)
		} else {
			both = append(both, other.record(0)...)
		}
		if order <= 0 {
			l = l[recordSize:]
		}
		if order >= 0 {
			other = other[recordSize:]
		}
	}
	return append(append(both, l...), other...)
}

// without leaves out the ids that other has with a time that is later by at least lead.
func (l List) without(other List, lead protocol.Time) (rest List) {
	for i := range l.Len() {
		at, found := other.find(l.key(i))
		if !found || at < l.time(i)+lead {
			rest = append(rest, l.record(i)...)
		}
	}
	return rest
}

// Decisions are the latest decision about each id. An id that was unblocked is remembered, so that
// "unblocked since" can be told from "never heard of".
type Decisions struct{ Blocked, Unblocked List }

// Merge returns the later decision about each id, and a block if the two are of one time. The order
// in which decisions are merged makes no difference.
func (d Decisions) Merge(other Decisions) Decisions {
	blocked, unblocked := d.Blocked.union(other.Blocked), d.Unblocked.union(other.Unblocked)
	return Decisions{Blocked: blocked.without(unblocked, 1), Unblocked: unblocked.without(blocked, 0)}
}

// Latest returns the time of the latest decision, or 0.
func (d Decisions) Latest() protocol.Time { return max(d.Blocked.Latest(), d.Unblocked.Latest()) }
