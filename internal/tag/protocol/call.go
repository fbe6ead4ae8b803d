package protocol

import (
	"encoding/binary"
	"slices"
)

const (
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
	OutcomeSettles  = 0x08 // this request settled another
	OutcomeSettled  = 0x10 // another request settled this one
)

// Options is the first byte that a CALL seals. All but OptionMore need version 2.
type Options byte

// The options.
const (
	OptionMore        Options = 0x01 // the arguments go on in a MORE
	OptionSettle      Options = 0x10 // the parameter is the window, in seconds
	OptionRevision    Options = 0x20 // the parameter is the revision that the image was made from
	OptionFieldsMayGo Options = 0x40 // with OptionRevision
)

// Has reports whether the option is set.
func (o Options) Has(option Options) bool { return o&option != 0 }

// suit reports whether a call of the method may have these options.
func (o Options) suit(method MethodID) bool {
	switch o &^ OptionMore {
	case 0:
		return true
	case OptionSettle:
		return !method.BuiltIn()
	case OptionRevision:
		return method == MethodInstall || method == MethodUpdate
	case OptionRevision | OptionFieldsMayGo:
		return method == MethodUpdate
	}
	return false
}

func (o Options) takeParameter() bool { return o&^OptionMore != 0 }

// An Opening is what a CALL seals before its arguments.
type Opening struct {
	Options   Options
	Request   Request
	Parameter uint32
}

// MinOpening is the length of an encoded Opening without a parameter.
const MinOpening = 1 + RequestSize

// Bytes encodes o.
func (o Opening) Bytes() []byte {
	b := append([]byte{byte(o.Options)}, o.Request.Bytes()...)
	if o.Options.takeParameter() {
		b = binary.BigEndian.AppendUint32(b, o.Parameter)
	}
	return b
}

// Opening reads what Opening.Bytes wrote, and reports whether it is whole and suits the method.
func (c *Cursor) Opening(method MethodID) (Opening, bool) {
	o := Opening{Options: Options(c.Byte()), Request: c.Request()}
	if o.Options.takeParameter() {
		o.Parameter = c.Uint32()
	}
	return o, o.Options.suit(method) && !c.Short()
}

// Confirming is the direction of the seal that CONFIRM carries.
const Confirming Direction = 3

// Request marks a call so that the object applies it once. The zero value is no request.
type Request struct {
	ID     [8]byte
	Digest [4]byte
}

// RequestSize is the length of an encoded Request.
const RequestSize = 12

// NewRequest returns the request for a user's request id and the call's arguments.
func NewRequest(id string, arguments []byte) Request {
	return Request{ID: [8]byte(Hash("request", []byte(id))), Digest: Digest(arguments)}
}

// Digest returns a request's digest of its arguments.
func Digest(arguments []byte) [4]byte { return [4]byte(Hash("arguments", arguments)) }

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
	return ObjectKeys{ID: c.Block(), Class: c.Block(), Identify: c.Block(), Tables: c.Tables()}
}
