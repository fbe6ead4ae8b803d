// Package fault classifies errors by what the user can do about them.
//
// An error has a Kind, which decides the exit code, and a Reason, which tells one cause from another.
// It may carry details, of any type, for whoever words the advice:
//
//	const ReasonNoToken fault.Reason = "no-token"
//
//	fault.New(fault.Refused, "there is no token for %s", method).Because(ReasonNoToken).With(MissingToken{method})
//
// The advice for each reason is in internal/cli/advice, since only the command line knows commands and flags.
package fault

import (
	"errors"
	"fmt"
	"iter"
)

// Kind is a class of failure. The command line maps each to one exit code.
type Kind int

// The kinds of failure.
const (
	Other   Kind = iota // anything not listed below
	Input               // bad usage or input
	Locked              // the key store is missing or was not unlocked
	NoTag               // no service, reader or tag
	Refused             // refused by the tag, or for lack of a key, token or class
	Torn                // the tag left during a change, so the outcome is unknown
)

// Error is a failure with a kind. Because, With and Hint each wrap it in a new Error, so errors.Is
// matches their results with it, and a shared Error is never changed.
type Error struct {
	kind    Kind
	err     error
	reason  Reason
	details any
	hint    string
}

// New formats an error as fmt.Errorf does and gives it a kind.
func New(kind Kind, format string, args ...any) *Error {
	return &Error{kind: kind, err: fmt.Errorf(format, args...)}
}

// Because returns e with a reason.
func (e *Error) Because(reason Reason) *Error {
	return &Error{kind: e.kind, err: e, reason: reason}
}

// With returns e with details, which DetailsOf finds by their type.
func (e *Error) With(details any) *Error {
	return &Error{kind: e.kind, err: e, details: details}
}

// Hint returns e with words that say what to do next. Outside internal/cli, a hint names no command or flag.
func (e *Error) Hint(format string, args ...any) *Error {
	return &Error{kind: e.kind, err: e, hint: fmt.Sprintf(format, args...)}
}

func (e *Error) Error() string { return e.err.Error() }

func (e *Error) Unwrap() error { return e.err }

// chain yields each Error in err's chain, the outermost first.
func chain(err error) iter.Seq[*Error] {
	return func(yield func(*Error) bool) {
		for {
			e, ok := errors.AsType[*Error](err)
			if !ok || !yield(e) {
				return
			}
			err = e.err
		}
	}
}

// KindOf returns the outermost kind in err's chain, or Other.
func KindOf(err error) Kind {
	for e := range chain(err) {
		return e.kind
	}
	return Other
}

// DetailsOf returns the outermost details of type T in err's chain.
func DetailsOf[T any](err error) (T, bool) {
	for e := range chain(err) {
		if details, ok := e.details.(T); ok {
			return details, true
		}
	}
	var none T
	return none, false
}

// HintOf returns the outermost hint in err's chain, or "".
func HintOf(err error) string {
	return Advise(err, func(Reason) string { return "" })
}

// Advise returns the outermost advice in err's chain, or "". That is a hint, or what adviceFor says of a
// reason. So a caller that knows better can wrap an error in a hint, and leave its reason as it is.
func Advise(err error, adviceFor func(Reason) string) string {
	for e := range chain(err) {
		if e.hint != "" {
			return e.hint
		}
		if e.reason == "" {
			continue
		}
		if advice := adviceFor(e.reason); advice != "" {
			return advice
		}
	}
	return ""
}

// Newer reports a file that a later release wrote.
func Newer(what string, version, known int) *Error {
	return New(Input, "this %s has format version %d, which is newer than this rfidctl reads (%d)", what, version, known).
		Because(ReasonNewerFormat).Hint("upgrade rfidctl; the file is not damaged")
}
