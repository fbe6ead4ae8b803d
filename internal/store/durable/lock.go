package durable

import (
	"context"
	"errors"
	"time"

	"github.com/gofrs/flock"
)

const (
	patience   = time.Minute
	retryDelay = 5 * time.Millisecond
)

// Lock waits up to a minute for the exclusive right to change path, which need not exist yet. The
// lock is on a ".lock" file beside the target of path, and ends with the process at the latest. That
// file stays: removing it would let two processes lock two different files.
func Lock(path string) (unlock func(), err error) { return lock(path, patience) }

func lock(path string, wait time.Duration) (func(), error) {
	target, err := resolve(path)
	if err != nil {
		return nil, failure("lock", path, err)
	}
	name := target + ".lock"
	if err := prepareLock(name); err != nil {
		return nil, failure("lock", path, err)
	}
	ctx, cancel := context.WithTimeout(context.Background(), wait)
	defer cancel()
	file := flock.New(name)
	_, err = file.TryLockContext(ctx, retryDelay)
	if errors.Is(err, context.DeadlineExceeded) {
		return nil, failure("lock", path, errBusy)
	}
	if err != nil {
		return nil, failure("lock", path, err)
	}
	return func() { file.Close() }, nil
}
