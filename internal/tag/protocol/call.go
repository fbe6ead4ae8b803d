package protocol

import (
	"encoding/binary"
	"slices"
)

// TokenFlags are the terms of a token other than its expiry.
type TokenFlags byte

// The token flags.
const (
	Delegable TokenFlags = 1 << iota
	Once
	Bound      // good for one object only
	ClassOwner // derived by the class owner for itself
	allFlags   = ClassOwner<<1 - 1
)

const (
	// MaxDepth is how many times a token can be delegated.
	MaxDepth = 2
	// MaxArguments is the most argument bytes that a method takes, install and update aside.
	MaxArguments = 320
	// ResultChunk is the length of every chunk of a result but the last.
	ResultChunk = MaxMessage - 1 - SealSize - 1
	// RequestRecords is how many requests an object remembers.
	RequestRecords = 8
	// InstallPrefix is the length of install's arguments before the image.
	InstallPrefix = 16 + ObjectKeysSize
	// ObjectKeysSize is the length of an encoded ObjectKeys.
	ObjectKeysSize = 3*16 + TablesSize
)

// The bits of the first byte of a call's sealed answer.
const (
	OutcomeMore     = 0x01
	OutcomeRepeat   = 0x02
	OutcomeWithheld = 0x04
)

// A Link is one delegation: who passed the token on, and until when.
type Link struct {
	From   DomainID
	Expiry Time
}

// Terms is the header of a call: the public terms of the token that the caller holds.
type Terms struct {
	Class  ClassID
	Method MethodID
	Expiry Time
	Serial uint32
	Flags  TokenFlags
	Links  []Link
}

// OwnerTerms returns the terms under which a class owner calls a method.
func OwnerTerms(class ClassID, method MethodID) Terms {
	return Terms{Class: class, Method: method, Expiry: Never, Flags: ClassOwner}
}

func (t Terms) appendLimits(b []byte) []byte {
	return append(binary.BigEndian.AppendUint32(t.Expiry.Append(b), t.Serial), byte(t.Flags))
}

// Bytes encodes t.
func (t Terms) Bytes() []byte {
	b := append(t.appendLimits(slices.Concat(t.Class[:], t.Method[:])), byte(len(t.Links)))
	for _, link := range t.Links {
		b = link.Expiry.Append(append(b, link.From[:]...))
	}
	return b
}

// Terms reads what Terms.Bytes wrote, and reports whether it was well formed.
func (c *Cursor) Terms() (Terms, bool) {
	t := Terms{c.Block(), MethodID(c.Bytes(8)), c.Time(), c.Uint32(), TokenFlags(c.Byte()), nil}
	depth := c.Int(1)
	if depth > MaxDepth || t.Flags&^allFlags != 0 {
		return t, false
	}
	for range depth {
		t.Links = append(t.Links, Link{c.Block(), c.Time()})
	}
	return t, !c.Short()
}

// Token derives the token that holder needs under these terms, through every link.
func (t Terms) Token(classKey Key, holder DomainID, object ObjectID) Key {
	if t.Flags&Bound == 0 {
		object = ObjectID{}
	}
	holderAt := func(i int) DomainID {
		if i < len(t.Links) {
			return t.Links[i].From
		}
		return holder
	}
	first := holderAt(0)
	token := derive(classKey[:], labelToken, t.Class[:], t.Method[:], first[:], t.appendLimits(nil), object[:])
	for i, link := range t.Links {
		token = Delegate(token, holderAt(i+1), link.Expiry)
	}
	return token
}

// Delegate derives the token of the next holder.
func Delegate(token Key, next DomainID, expiry Time) Key {
	return derive(token[:], labelDelegate, next[:], expiry.Append(nil))
}

// Until returns the expiry in force.
func (t Terms) Until() Time {
	if n := len(t.Links); n > 0 {
		return t.Links[n-1].Expiry
	}
	return t.Expiry
}

// Request marks a call so that the object applies it once. The zero value is no request.
type Request struct {
	ID     [8]byte
	Digest [4]byte
}

// RequestSize is the length of an encoded Request.
const RequestSize = 12

// NewRequest returns the request for a user's request id and the call's arguments.
func NewRequest(id string, arguments []byte) Request {
	return Request{[8]byte(Hash("request", []byte(id))), [4]byte(Hash("arguments", arguments))}
}

// Bytes encodes r.
func (r Request) Bytes() []byte { return slices.Concat(r.ID[:], r.Digest[:]) }

// Request reads what Request.Bytes wrote.
func (c *Cursor) Request() Request { return Request{[8]byte(c.Bytes(8)), [4]byte(c.Bytes(4))} }

// ObjectKeys is what install and rekey give an object.
type ObjectKeys struct {
	ID       ObjectID // in a rekey, zeros keep the old id
	Class    Key
	Identify Key
	Tables   Tables
}

// Bytes encodes k.
func (k ObjectKeys) Bytes() []byte {
	return slices.Concat(k.ID[:], k.Class[:], k.Identify[:], k.Tables.Bytes())
}

// ObjectKeys reads what ObjectKeys.Bytes wrote.
func (c *Cursor) ObjectKeys() ObjectKeys {
	return ObjectKeys{c.Block(), c.Block(), c.Block(), c.Tables()}
}
