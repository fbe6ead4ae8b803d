package protocol

import (
	"encoding/binary"
	"fmt"
	"strings"
)

const (
	// MaxMessage is the most plaintext that one MESSAGE carries, either way.
	MaxMessage = 255 - SealSize
	// LastCounter is the counter of the last message that a session may have.
	LastCounter = 0x7FFE
)

// Op is the first byte of a message to the tag.
type Op byte

// The operations.
const (
	OpStage Op = iota + 1
	OpTake
	OpClaim
	OpPutMember
	OpTransfer
	OpRelinquish
	OpGrant
	OpAccept
	OpRevoke
	OpGetEntry
	OpPutID
	OpResetClock
	OpGetInfo
	OpGetObject
	OpDelete
	OpCall
	OpMore
	OpNext
)

// String returns the operation's name in docs/protocol.md.
func (op Op) String() string {
	return name(byte(op), `00 STAGE TAKE CLAIM PUT_MEMBER TRANSFER RELINQUISH GRANT ACCEPT REVOKE GET_ENTRY PUT_ID
		RESET_CLOCK GET_INFO GET_OBJECT DELETE CALL MORE NEXT`)
}

// name returns the word at that index, or else the code in hex.
func name(code byte, words string) string {
	if names := strings.Fields(words); int(code) < len(names) {
		return names[code]
	}
	return fmt.Sprintf("%02X", code)
}

// Status is the first byte of a message from the tag.
type Status byte

// The statuses. All but OK are refusals, which change nothing.
const (
	OK Status = iota
	Malformed
	Forbidden
	Denied
	NotFound
	Exists
	Full
	TooLarge
	OutOfOrder
	Expired
	Revoked
	Spent
	RequestReused
	NoMethod
	BadArguments
	BadImage
	Incompatible
	RequireFailed
	Overflow
	Underflow
	LogFull
)

// String returns the status's name in docs/protocol.md.
func (s Status) String() string {
	return name(byte(s), `OK MALFORMED FORBIDDEN DENIED NOT_FOUND EXISTS FULL TOO_LARGE OUT_OF_ORDER EXPIRED REVOKED SPENT
		REQUEST_REUSED NO_METHOD BAD_ARGUMENTS BAD_IMAGE INCOMPATIBLE REQUIRE_FAILED OVERFLOW UNDERFLOW LOG_FULL`)
}

// Capacity is what a tag can hold: the applet's install parameters.
type Capacity struct {
	Domains    int `json:"domains"`
	Objects    int `json:"objects"`
	ObjectSize int `json:"object_size"`
}

// The bounds of a Capacity.
const (
	MaxDomains    = 32
	MaxObjects    = 32
	MinObjectSize = 128
	MaxObjectSize = 8192
)

// DefaultCapacity returns the capacity of an applet installed without parameters.
func DefaultCapacity() Capacity { return Capacity{Domains: 8, Objects: 8, ObjectSize: 1024} }

// Valid reports whether the applet accepts c.
func (c Capacity) Valid() bool {
	return c.Domains >= 1 && c.Domains <= MaxDomains && c.Objects >= 1 && c.Objects <= MaxObjects &&
		c.ObjectSize >= MinObjectSize && c.ObjectSize <= MaxObjectSize
}

// Bytes encodes c.
func (c Capacity) Bytes() []byte {
	return binary.BigEndian.AppendUint16([]byte{byte(c.Domains), byte(c.Objects)}, uint16(c.ObjectSize))
}

// Capacity reads what Capacity.Bytes wrote.
func (c *Cursor) Capacity() Capacity { return Capacity{c.Int(1), c.Int(1), c.Int(2)} }
