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

// MaxDepth is how many times a token can be delegated.
const MaxDepth = 2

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

// UnownedTerms returns the terms under which anyone calls a method of an unowned tag. Their token
// comes from a class key of zeros and the default domain.
func UnownedTerms(class ClassID, method MethodID) Terms {
	return Terms{Class: class, Method: method, Expiry: Never}
}

func (t Terms) appendLimits(b []byte) []byte {
	b = t.Expiry.Append(b)
	b = binary.BigEndian.AppendUint32(b, t.Serial)
	return append(b, byte(t.Flags))
}

// Bytes encodes t.
func (t Terms) Bytes() []byte {
	b := t.appendLimits(slices.Concat(t.Class[:], t.Method[:]))
	b = append(b, byte(len(t.Links)))
	for _, link := range t.Links {
		b = append(b, link.From[:]...)
		b = link.Expiry.Append(b)
	}
	return b
}

// Terms reads what Terms.Bytes wrote, and reports whether it was well formed.
func (c *Cursor) Terms() (Terms, bool) {
	t := Terms{
		Class:  c.Block(),
		Method: MethodID(c.Bytes(8)),
		Expiry: c.Time(),
		Serial: c.Uint32(),
		Flags:  TokenFlags(c.Byte()),
	}
	depth := c.Int(1)
	if depth > MaxDepth || t.Flags&^allFlags != 0 {
		return t, false
	}
	for range depth {
		t.Links = append(t.Links, Link{From: c.Block(), Expiry: c.Time()})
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
	if len(t.Links) == 0 {
		return t.Expiry
	}
	return t.Links[len(t.Links)-1].Expiry
}
