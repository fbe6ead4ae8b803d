package session

import (
	"errors"
	"fmt"
	"slices"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// ErrStranger reports that the tag holds no entry for a keyring. The reader cannot tell an absent
// entry from one under other keys, and neither can anyone else.
var ErrStranger = fault.New(fault.Refused, "the tag does not know this domain")

// RetiredError reports an entry of a retired epoch. It matches ErrStranger.
type RetiredError struct{ Epoch uint32 }

func (e RetiredError) Error() string {
	return fmt.Sprintf("the tag is in epoch %d, which is retired", e.Epoch)
}

func (RetiredError) Unwrap() error { return ErrStranger }

// ErrGarbled reports an answer that did not come whole from the tag that was authenticated.
var ErrGarbled = fault.New(fault.NoTag, "the tag's answer was garbled").
	Hint("hold the tag still on the reader and run the command again")

// errEnded is a mistake of the caller's: it used a session that it had ended or replaced.
var errEnded = errors.New("the session has ended")

// A Refusal is the tag's sealed no. It changed nothing, and the session is still open.
type Refusal struct {
	Status protocol.Status
	Body   []byte
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("the tag refused with status %v", r.Status)
}

// Refused reports whether err is a refusal with one of the statuses.
func Refused(err error, statuses ...protocol.Status) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && slices.Contains(statuses, r.Status)
}

func isRefusal(err error) bool {
	_, ok := errors.AsType[*Refusal](err)
	return ok
}

// torn marks an error that leaves it unknown whether a change was made.
func torn(err error) error {
	if err == nil || isRefusal(err) {
		return err
	}
	return fault.New(fault.Torn, "%w during a change, which may or may not have been made", err).
		Hint("put the same tag back and run the same command again: that finishes the job either way")
}
