// Package protocol holds the messages and key derivations of docs/protocol.md, for both the reader
// and the tag. It does no I/O, and its callers supply the clock and the randomness.
package protocol

import (
	"crypto/sha256"
	"encoding/hex"
	"slices"

	"github.com/rfidctl/rfidctl/keystore/value"
)

// Version is the version of the wire protocol.
const Version = 1

// DomainID names a domain. The zero value is the default domain, under which a tag is taken.
type DomainID = value.ID

// ClassID names a class. The zero value is the class of the management object.
type ClassID = value.ID

// ObjectID names one object.
type ObjectID = value.ID

// MethodID names a method.
type MethodID [8]byte

// FieldID names a field or an argument.
type FieldID [4]byte

func (id FieldID) String() string { return hex.EncodeToString(id[:]) }

// Manager is the class of the management object.
var Manager ClassID

// The built-in methods.
var (
	MethodInstall  = MethodID{7: 1}
	MethodUpdate   = MethodID{7: 2}
	MethodRekey    = MethodID{7: 3}
	MethodDelete   = MethodID{7: 4}
	MethodRevoke   = MethodID{7: 5}
	MethodIdentify = MethodID{7: 6}
)

// The names of the built-in methods.
const (
	Install  = "install"
	Update   = "update"
	Rekey    = "rekey"
	Delete   = "delete"
	Revoke   = "revoke"
	Identify = "identify"
)

var builtIn = []string{Install, Update, Rekey, Delete, Revoke, Identify}

// BuiltIn reports whether the tag itself provides the method.
func (id MethodID) BuiltIn() bool {
	return [7]byte(id[:7]) == [7]byte{} && id[7] >= 1 && int(id[7]) <= len(builtIn)
}

// Hash returns SHA-256 of the parts under a label that keeps its uses apart.
func Hash(label string, parts ...[]byte) []byte {
	h := sha256.New()
	h.Write([]byte("rfidctl/1 " + label + "\x00"))
	for _, part := range parts {
		h.Write(part)
	}
	return h.Sum(nil)
}

// NewDomainID returns the id of the domain with these public keys.
func NewDomainID(signingKey []byte, ageRecipient string) DomainID {
	return DomainID(Hash("domain", signingKey, []byte(ageRecipient)))
}

// NewClassID returns the id of the class that a domain created under this name.
func NewClassID(creator DomainID, name string) ClassID {
	return ClassID(Hash("class", creator[:], []byte(name)))
}

// NewMethodID returns the id of the method with this name, built in or not.
func NewMethodID(name string) MethodID {
	if i := slices.Index(builtIn, name); i >= 0 {
		return MethodID{7: byte(i + 1)}
	}
	return MethodID(Hash("method", []byte(name)))
}

// NewFieldID returns the id of the field or argument with this name.
func NewFieldID(name string) FieldID { return FieldID(Hash("field", []byte(name))) }
