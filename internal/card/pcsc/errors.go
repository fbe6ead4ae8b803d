package pcsc

import (
	"errors"
	"fmt"
	"runtime"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// The reasons why there is no tag to talk to. Each is a fault.NoTag with its cure as the hint.
var (
	ErrNoLibrary = noTag("cannot load the PC/SC library", cures.library)
	ErrNoService = noTag("the PC/SC service is not running", cures.service)
	ErrDenied    = noTag("the PC/SC service refused this user", cures.denied)
	ErrNoReader  = noTag("no card reader found", cures.reader)
	ErrBusy      = noTag("another program is using the card", cures.busy)
	ErrNoCard    = noTag("no tag on the reader", "put a tag on the reader; --wait 30s waits for one")
	ErrForeign   = noTag("this card has no rfidctl applet", "use an rfidctl tag, or load the applet onto this card if it is a Java Card")
)

var errMute = noTag("the card does not answer", "take the card off the reader and put it back")

func noTag(message, hint string) *fault.Error {
	return fault.New(fault.NoTag, "%s", message).Hint("%s", hint)
}

// A cureSet holds the hints that depend on the operating system.
type cureSet struct{ library, service, denied, reader, busy string }

var cures = curesFor(runtime.GOOS)

func curesFor(goos string) cureSet {
	switch goos {
	case "windows":
		return cureSet{
			library: "winscard.dll is part of Windows: use an edition with smart card support, or --reader mock:PATH",
			service: "plug in a reader, which starts the Smart Card service; failing that, run `sc.exe start SCardSvr` as an administrator",
			denied:  "run rfidctl at the machine's own desktop, or turn on smart card redirection in Remote Desktop",
			reader:  "plug in a reader and look for it in Device Manager; over Remote Desktop, only the client's readers are visible",
			busy:    "close the program that holds the card, such as a VPN client or GnuPG, and try again",
		}
	case "darwin":
		return cureSet{
			library: "PCSC.framework is part of macOS: update the system, or use --reader mock:PATH",
			service: "plug the reader in again, which starts the smart card service; failing that, restart the Mac",
			denied:  "run rfidctl outside a sandbox, or give the calling app the com.apple.security.smartcard entitlement",
			reader:  "plug in a reader and look for it in `system_profiler SPSmartCardsDataType`",
			busy:    "close the program that holds the card (for GnuPG: `gpgconf --kill scdaemon`) and try again",
		}
	}
	return cureSet{
		library: "install pcsc-lite (`sudo apt install pcscd libpcsclite1`, or `sudo dnf install pcsc-lite`), or use --reader mock:PATH",
		service: "install pcscd and start it: `sudo systemctl enable --now pcscd.socket`",
		denied: "polkit admits only local, active logins by default: add a rule in /etc/polkit-1/rules.d that allows " +
			"this user org.debian.pcsc-lite.access_pcsc and org.debian.pcsc-lite.access_card",
		reader: "plug in a reader and install its driver (libccid for most); `rfidctl doctor` looks for other causes",
		busy:   "close the program that holds the card (`journalctl -u pcscd` may name it; for GnuPG: `gpgconf --kill scdaemon`) and try again",
	}
}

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

// explain turns a code into an error for users. Other errors pass through.
func explain(err error) error {
	var c code
	if !errors.As(err, &c) {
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
	return fault.New(fault.NoTag, "the reader failed with %w", c).
		Hint("plug the reader in again; `rfidctl doctor` looks for other causes")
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
func Incurable(err error) bool { return errors.Is(err, ErrNoLibrary) || errors.Is(err, ErrDenied) }
