// Package value has the plain values that both a key store and a tag hold: ids, keys and times.
// Programs know them as keystore.ID, keystore.Key and keystore.Time. They are declared here so that
// the tag protocol can share them without depending on files.
package value

import (
	"encoding/hex"
	"errors"
	"fmt"
	"time"
)

// ID names a domain, a class, an object or a hand-over.
type ID [16]byte

// String returns id in hex.
func (id ID) String() string { return hex.EncodeToString(id[:]) }

// IsZero reports whether id is all zeros, which stands for none.
func (id ID) IsZero() bool { return id == ID{} }

// MarshalText returns id in hex.
func (id ID) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, id[:]), nil }

// UnmarshalText undoes MarshalText.
func (id *ID) UnmarshalText(text []byte) error { return FromHex(id[:], text) }

// Key is an AES-128 key. Package fmt prints it as "[secret]".
type Key [16]byte

// Format keeps a key out of logs and errors.
func (Key) Format(f fmt.State, _ rune) { fmt.Fprint(f, "[secret]") }

// MarshalText returns the key itself, in hex.
func (k Key) MarshalText() ([]byte, error) { return hex.AppendEncode(nil, k[:]), nil }

// UnmarshalText undoes MarshalText.
func (k *Key) UnmarshalText(text []byte) error { return FromHex(k[:], text) }

// FromHex fills into from text. Its error, unlike those of package hex, quotes nothing that may be secret.
func FromHex(into, text []byte) error {
	if len(text) != 2*len(into) {
		return errNotHex
	}
	if _, err := hex.Decode(into, text); err != nil {
		return errNotHex
	}
	return nil
}

var errNotHex = errors.New("not hex of the right length")

// Time is a count of seconds since 1970 UTC that fits five bytes.
type Time uint64

// Never is the expiry of a token that does not expire.
const Never Time = 1<<40 - 1

// Go returns t as a time in UTC.
func (t Time) Go() time.Time { return time.Unix(int64(t), 0).UTC() }

// String returns t in RFC 3339 form, or "never".
func (t Time) String() string {
	if t == Never {
		return "never"
	}
	return t.Go().Format(time.RFC3339)
}

// Format prints t as String does for the verb s, and as the number that it is for every other.
func (t Time) Format(f fmt.State, verb rune) {
	if verb == 's' {
		fmt.Fprintf(f, fmt.FormatString(f, verb), t.String())
		return
	}
	fmt.Fprintf(f, fmt.FormatString(f, verb), uint64(t))
}

// Append appends t to b as a tag holds it: five bytes, big-endian.
func (t Time) Append(b []byte) []byte {
	return append(b, byte(t>>32), byte(t>>24), byte(t>>16), byte(t>>8), byte(t))
}
