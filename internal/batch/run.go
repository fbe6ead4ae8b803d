// Package batch runs a production line: one job, done to every tag that is presented on any number of
// readers. A job may be cut short anywhere, and is finished by presenting the tag again.
package batch

import (
	"context"
	"errors"
	"sync"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
)

// A Source presents tags, perhaps several at once, as reader.Source.Each does.
type Source func(ctx context.Context, serve reader.Serve) error

// A Line is a job and the readers that feed it.
type Line struct {
	Domain *domain.Domain
	Job    Job
	Source Source
	// Prepare, if set, gets each card before the job does, and leaves its applet selected. An error
	// sets the card aside, and one from Halt also stops the line.
	Prepare func(card apdu.Transport) error
	// Limit, unless it is 0, ends the run when that many tags are Done.
	Limit int
	// Report is told of each tag, one at a time, and whether the line wants more.
	Report func(r Result, more bool)
}

// Run serves tags until the source or the job runs out, the limit is reached or ctx ends. A tag that
// is on a reader then is finished first. The error is what stopped the line early; for the tags that
// were set aside, see Tally.Err.
func (l Line) Run(ctx context.Context) (Tally, error) {
	r := &run{Line: l, work: context.WithoutCancel(ctx)}
	r.settled = sync.NewCond(&r.mu)
	r.open, r.close = context.WithCancel(ctx)
	defer r.close()
	if !r.check() {
		return r.tally, r.err
	}
	if err := l.Source(r.open, r.serve); err != nil {
		r.stop(err)
	}
	return r.tally, r.err
}

// A run is a Line at work.
type run struct {
	Line
	work  context.Context // outlives an interrupt
	open  context.Context // ends when no more tags are wanted
	close context.CancelFunc

	mu      sync.Mutex
	settled *sync.Cond // a tag has been counted
	busy    int
	tally   Tally
	err     error
}

// stop wants no more tags, and keeps the first error, which may be nil.
func (r *run) stop(err error) {
	r.close()
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.err == nil {
		r.err = err
	}
}

// check stops the line unless it is fit for another tag. Reloading picks up an epoch that began
// during the run.
func (r *run) check() bool {
	if err := r.Domain.Store().Reload(); err != nil {
		r.stop(err)
		return false
	}
	wanted, err := r.Job.ready(r.work)
	if err != nil || !wanted {
		r.stop(err)
	}
	return r.open.Err() == nil
}

// admit holds a tag back while those on other readers may be enough for the limit.
func (r *run) admit() bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	for r.busy > 0 && r.Limit > 0 && r.tally.Done+r.busy >= r.Limit {
		r.settled.Wait()
	}
	if r.open.Err() != nil {
		return false
	}
	r.busy++
	return true
}

// serve handles one tag, or the failure to reach it.
func (r *run) serve(where string, tag apdu.Transport, unreachable error) {
	// The ledger may have gone, or another line used up the list, while this one waited for a tag.
	if r.open.Err() != nil || !r.check() {
		return
	}
	if !r.admit() {
		return
	}
	result := Result{Where: where, Status: Done, Err: unreachable}
	if unreachable == nil {
		result.Err = r.doJob(tag, &result)
	}
	if result.Err != nil {
		result.Status = SetAside
	}
	if _, halted := errors.AsType[halt](result.Err); halted {
		r.stop(result.Err)
	} else {
		r.check() // so that the report can say whether more tags are wanted
	}
	r.settle(result)
}

func (r *run) doJob(tag apdu.Transport, result *Result) error {
	if r.Prepare != nil {
		if err := r.Prepare(tag); err != nil {
			return err
		}
	}
	tap := r.Domain.Tap(tag)
	defer tap.Stop()
	return r.Job.serve(r.work, tap, result)
}

// settle counts and reports a tag that was admitted.
func (r *run) settle(result Result) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.busy--
	r.tally.count(result)
	if r.Limit > 0 && r.tally.Done >= r.Limit {
		r.close()
	}
	r.Report(result, r.open.Err() == nil)
	r.settled.Broadcast()
}
