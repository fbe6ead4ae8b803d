package pcsc

import (
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// The reasons of this package's errors.
const (
	ReasonNoLibrary    fault.Reason = "no-pcsc-library"
	ReasonNoService    fault.Reason = "no-pcsc-service"
	ReasonVersion      fault.Reason = "pcsc-version"
	ReasonDenied       fault.Reason = "pcsc-denied"
	ReasonNoReader     fault.Reason = "no-reader"
	ReasonNoMatch      fault.Reason = "no-such-reader"
	ReasonReaderFailed fault.Reason = "reader-failed"
	ReasonStuck        fault.Reason = "reader-stuck"
	ReasonBusy         fault.Reason = "card-busy"
	ReasonNoCard       fault.Reason = "no-card"
	ReasonStaleCard    fault.Reason = "no-new-tap"
	ReasonMute         fault.Reason = "mute-card"
	ReasonForeign      fault.Reason = "foreign-card"
	ReasonMemoryCard   fault.Reason = "memory-card"
	ReasonSeveralTags  fault.Reason = "several-tags"
)

// Why there is no tag to talk to. Each is a fault.NoTag, with its cure as the hint.
var (
	ErrNoLibrary = noTag(ReasonNoLibrary, errors.New("cannot load the PC/SC library"), cures.library)
	ErrNoService = noTag(ReasonNoService, errors.New("the PC/SC service is not running"), cures.service)
	ErrDenied    = noTag(ReasonDenied, errors.New("the PC/SC service refused this user"), cures.denied)
	ErrNoReader  = noTag(ReasonNoReader, errors.New("no card reader found"), cures.reader)
	ErrBusy      = noTag(ReasonBusy, errors.New("another program is using the card"), cures.busy)
	ErrNoCard    = noTag(ReasonNoCard, errors.New("no tag on the reader"), "put a tag on the reader")
	ErrForeign   = noTag(ReasonForeign, errors.New("this card has no rfidctl applet"),
		"use an rfidctl tag, or load the applet onto this card if it is a Java Card")

	// ErrVersion also matches ErrNoService, since the service is of no more use than a stopped one.
	ErrVersion = noTag(ReasonVersion,
		caseOf{ErrNoService, "pcscd is running, but it and this program's libpcsclite speak different protocol versions"},
		"install pcscd and libpcsclite of the same version, and restart both pcscd and this program; "+
			"a container needs the same libpcsclite as its host")

	// ErrStuck also matches apdu.ErrRemoved: the session is over, and the card may have run the command.
	ErrStuck = noTag(ReasonStuck, caseOf{apdu.ErrRemoved, "the reader or its card has stopped answering"},
		"take the card off, and plug the reader in again; failing that, restart the PC/SC service")
)

var (
	errMute = noTag(ReasonMute, errors.New("the card does not answer"), "take the card off the reader and put it back")

	errUnanswered = noTag(ReasonMute,
		caseOf{apdu.ErrRemoved, "the card is on the reader, but did not answer when asked for the applet"},
		"put it back on the middle of the reader; if that does not help, it may be a memory card, which cannot be a tag")

	errFrozen = noTag(ReasonStuck, caseOf{ErrNoService, "the PC/SC service has stopped answering"},
		"plug the reader in again; failing that, restart the PC/SC service")
)

func noTag(reason fault.Reason, cause error, hint string) *fault.Error {
	return fault.New(fault.NoTag, "%w", cause).Hint("%s", hint).Because(reason)
}

// A caseOf is a special case of an error. It matches that error, but has words of its own.
type caseOf struct {
	general error
	words   string
}

func (c caseOf) Error() string { return c.words }

func (c caseOf) Unwrap() error { return c.general }

// explain turns a code into an error for users. Other errors pass through.
func explain(err error) error {
	c, ok := errors.AsType[code](err)
	if !ok {
		return err
	}
	switch c {
	case codeNoService, codeServiceStopped, codeShutdown, codeInvalidHandle, codeCommError:
		return ErrNoService
	case codeSecurityViolation, codeNoAccess, codeWindowsDenied:
		return ErrDenied
	case codeNoReaders, codeUnknownReader, codeReaderUnavailable:
		return ErrNoReader
	case codeSharingViolation, codeResetCard: // only another program's reset is news to us
		return ErrBusy
	case codeNoSmartcard, codeRemovedCard:
		return apdu.ErrRemoved
	case codeUnresponsiveCard, codeUnpoweredCard:
		return errMute
	case codeUnsupportedCard, codeProtocolMismatch:
		return ErrForeign
	}
	return noTag(ReasonReaderFailed, fmt.Errorf("the reader failed with %w", c), "plug the reader in again")
}

// interrupted explains a failed exchange. Whatever the cause, the session is over and the card may
// have run the command, which is what apdu.ErrRemoved tells the caller.
func interrupted(err error) error {
	if errors.Is(err, codeResetCard) {
		return fmt.Errorf("%w, or was reset by the system or another program", apdu.ErrRemoved)
	}
	cause := explain(err)
	if errors.Is(cause, apdu.ErrRemoved) {
		return cause
	}
	return fmt.Errorf("%w, or contact was lost: %w", apdu.ErrRemoved, cause)
}

// onReader names the reader that err concerns.
func onReader(err error, name string) error { return fmt.Errorf("%w (reader %q)", err, name) }

// Incurable reports whether waiting cannot help.
func Incurable(err error) bool {
	return errors.Is(err, ErrNoLibrary) || errors.Is(err, ErrDenied) || errors.Is(err, ErrVersion)
}
