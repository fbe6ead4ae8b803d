package ledger

import (
	"context"
	"errors"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// Why a ledger cannot be used, or has no answer.
const (
	ReasonUnreachable fault.Reason = "ledger-unreachable" // the server does not answer
	ReasonDenied      fault.Reason = "ledger-denied"      // a password is wrong, or a right is missing
	ReasonBusy        fault.Reason = "ledger-busy"        // somebody holds a lock, or all connections
	ReasonElsewhere   fault.Reason = "ledger-elsewhere"   // the database has its ledger in another schema
	ReasonUnshareable fault.Reason = "ledger-unshareable" // the file is mounted on its own, or is written under another hard link
	ReasonNotALedger  fault.Reason = "not-a-ledger"
	ReasonUnknownID   fault.Reason = "unknown-id"
	ReasonNotAwaited  fault.Reason = "id-not-awaited" // with the tagid.ID as details
)

func notALedger(name string) error {
	return fault.New(fault.Input, "%s is not an rfidctl ledger, or is damaged", name).Because(ReasonNotALedger)
}

// run gives op a time limit, and words the database's failures.
func (l *Ledger) run(ctx context.Context, limit time.Duration, op func(context.Context) error) error {
	limited, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	err := op(limited)
	_, worded := errors.AsType[*fault.Error](err)
	if err == nil || worded {
		return err
	}
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if explained := l.engine.explain(ctx, err); explained != nil {
		return explained
	}
	if limited.Err() != nil {
		return l.engine.unexplained(fault.New(fault.Other, "ledger %s did not answer within %v", l.name, limit))
	}
	return l.engine.unexplained(fault.New(fault.Other, "cannot use ledger %s: %w", l.name, err))
}

// lockPatience is how long to wait for a lock in an operation that has that much time. It ends
// first, so that the error can name the lock.
func lockPatience(limit time.Duration) time.Duration { return max(limit*9/10, time.Millisecond) }
