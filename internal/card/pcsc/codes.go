package pcsc

import "fmt"

// A code is a PC/SC result other than success.
type code uint32

const (
	codeWindowsDenied     code = 5 // ERROR_ACCESS_DENIED
	codeInvalidHandle     code = 0x80100003
	codeUnknownReader     code = 0x80100009
	codeTimeout           code = 0x8010000A
	codeSharingViolation  code = 0x8010000B
	codeNoSmartcard       code = 0x8010000C
	codeProtocolMismatch  code = 0x8010000F
	codeCommError         code = 0x80100013
	codeNotTransacted     code = 0x80100016
	codeReaderUnavailable code = 0x80100017
	codeShutdown          code = 0x80100018
	codeNoService         code = 0x8010001D
	codeServiceStopped    code = 0x8010001E
	codeNoAccess          code = 0x80100027
	codeNoReaders         code = 0x8010002E
	codeUnsupportedCard   code = 0x80100065
	codeUnresponsiveCard  code = 0x80100066
	codeUnpoweredCard     code = 0x80100067
	codeResetCard         code = 0x80100068
	codeRemovedCard       code = 0x80100069
	codeSecurityViolation code = 0x8010006A
)

func (c code) Error() string { return fmt.Sprintf("PC/SC error 0x%08X", uint32(c)) }
