package protocol

import (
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
	OpGetGuest // from here on, version 2
	OpGetSalt
	OpPassOn
	OpWithdraw
)

// String returns the operation's name in docs/protocol.md.
func (op Op) String() string {
	return name(byte(op), `00 STAGE TAKE CLAIM PUT_MEMBER TRANSFER RELINQUISH GRANT ACCEPT REVOKE GET_ENTRY PUT_ID
		RESET_CLOCK GET_INFO GET_OBJECT DELETE CALL MORE NEXT GET_GUEST GET_SALT PASS_ON WITHDRAW`)
}

// name returns the word at that index, or else the code in hex.
func name(code byte, words string) string {
	names := strings.Fields(words)
	if int(code) >= len(names) {
		return fmt.Sprintf("%02X", code)
	}
	return names[code]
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
	Outdated // version 2
)

// String returns the status's name in docs/protocol.md.
func (s Status) String() string {
	return name(byte(s), `OK MALFORMED FORBIDDEN DENIED NOT_FOUND EXISTS FULL TOO_LARGE OUT_OF_ORDER EXPIRED REVOKED SPENT
		REQUEST_REUSED NO_METHOD BAD_ARGUMENTS BAD_IMAGE INCOMPATIBLE REQUIRE_FAILED OVERFLOW UNDERFLOW LOG_FULL OUTDATED`)
}
