package batch

import (
	"context"
	"errors"
	"sync"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
)

// A Job is what a line does to each tag. Its methods may be called for several tags at once.
// Each job has a file of its own; reencrypt.go is the shortest.
type Job interface {
	// ready reports whether another tag is wanted. An error stops the line.
	ready(ctx context.Context) (bool, error)
	// serve does the job to one tag, and fills in result as it learns of the tag. An error sets the
	// tag aside, and a halt stops the line too.
	serve(ctx context.Context, tap *domain.Tap, result *Result) error
}

// halt is a failure of the line rather than of a tag.
type halt struct{ error }

func (h halt) Unwrap() error { return h.error }

// Halt makes err, if there is one, stop the line.
func Halt(err error) error {
	if err == nil {
		return nil
	}
	return halt{err}
}

// recorded is the part of a job that keeps the ledger.
type recorded struct{ ledger *ledger.Ledger }

func (j recorded) ready(ctx context.Context) (bool, error) { return true, j.ledger.Ping(ctx) }

// attach has the tap's changes written to the ledger.
func (j recorded) attach(ctx context.Context, tap *domain.Tap) {
	tap.Record = func(id tagid.ID, event ledger.Event) (bool, error) {
		flagged, err := j.ledger.Record(ctx, id, event)
		return flagged, Halt(err)
	}
}

// history is empty for an id that the ledger does not know.
func (j recorded) history(ctx context.Context, id tagid.ID) (ledger.History, error) {
	history, err := j.ledger.History(ctx, id)
	if errors.Is(err, ledger.ErrUnknown) {
		return ledger.History{}, nil
	}
	return history, Halt(err)
}

// unrecorded is the part of a job that needs no ledger. It remembers its tags only
// in memory, since the ledger is no log of sightings.
type unrecorded struct{ finished sync.Map }

func (*unrecorded) ready(context.Context) (bool, error) { return true, nil }

// finish notes that the job is done to a tag, which is counted only the first time.
func (j *unrecorded) finish(result *Result) {
	_, again := j.finished.LoadOrStore(string(result.ID), struct{}{})
	if again {
		result.Status = Already
	}
}
