package protocol

import "crypto/aes"

// AID is the applet's identifier.
const AID = "\xF0rfidctl\x01"

// The class and instruction bytes. The express ones and CONFIRM came with version 2.
const (
	CLA             = 0x80
	InsSelect       = 0xA4
	InsHello        = 0x10
	InsExpressHello = 0x12
	InsAuth         = 0x20
	InsExpressAuth  = 0x22
	InsMessage      = 0x30
	InsExpressCall  = 0x32
	InsConfirm      = 0x34
	InsStop         = 0x40
)

// StepName names the step of a tap that an instruction makes, which is the same in both forms.
// It returns "" for an instruction that the applet does not know.
func StepName(ins byte) string {
	switch ins {
	case InsSelect:
		return "SELECT"
	case InsHello, InsExpressHello:
		return "HELLO"
	case InsAuth, InsExpressAuth:
		return "AUTH"
	case InsMessage, InsExpressCall:
		return "MESSAGE"
	case InsConfirm:
		return "CONFIRM"
	case InsStop:
		return "STOP"
	}
	return ""
}

// IsHello reports whether the instruction is HELLO, in either form.
func IsHello(ins byte) bool { return ins == InsHello || ins == InsExpressHello }

// CarriesSecrets reports whether whoever knows the session's access key can read secrets in the
// instruction's data or in its answer.
func CarriesSecrets(ins byte) bool {
	return ins == InsAuth || ins == InsExpressAuth || ins == InsMessage || ins == InsExpressCall
}

// HELLO's P1 says which of a domain's entries is meant.
const (
	AnyEntry   = 0
	OwnerEntry = 1
)

// The fixed lengths of the handshake.
const (
	HelloAnswerSize        = 2*aes.BlockSize + CiphertextSize
	ExpressHelloAnswerSize = 2*aes.BlockSize + CiphertextSize/2
	AuthSize               = 16 + authPlainSize + SealSize
	ExpressAuthSize        = 16 + authPlainSize + authPadding + checkSize
	AuthAnswerSize         = welcomeSize + SealSize // in both forms

	authPlainSize = TimeSize + EntryKeysSize
	authPadding   = 7
	welcomeSize   = 2 + TimeSize + 4
)

// A Form is one of the two ways to make a session.
type Form byte

// The forms.
const (
	FirstForm   Form = iota // HELLO and AUTH, which every tag knows
	ExpressForm             // EXPRESS HELLO and EXPRESS AUTH, from version 2
)

// A Shape is what anyone can see of a form's handshake.
type Shape struct {
	InsHello, InsAuth         byte
	HelloAnswerSize, AuthSize int
}

// Shape returns the form's instructions and lengths.
func (f Form) Shape() Shape {
	if f == ExpressForm {
		return Shape{InsExpressHello, InsExpressAuth, ExpressHelloAnswerSize, ExpressAuthSize}
	}
	return Shape{InsHello, InsAuth, HelloAnswerSize, AuthSize}
}

func (f Form) String() string {
	if f == ExpressForm {
		return "express"
	}
	return "first"
}
