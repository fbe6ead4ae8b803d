package batch

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/gate"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// objectJob does one thing to an object on each tag: a call, an update or a sync.
//
// Three things keep a change from counting twice. The ledger notes the finished tags under the request
// id, for this run, later ones and other lines. Without a request id, the run remembers them. A tag that
// left before its answer is in neither, but its object remembers the request.
type objectJob struct {
	unrecorded // serves without a request id
	change     change
	once       Once
	request    *ledger.Request // nil without a request id
}

// A change acts on one tag. After a tear it may find that the object has applied it, which is as good.
type change func(tap *domain.Tap, result *Result) error

// Once names a run's change, so that each tag applies it once however often the run is repeated.
// Its zero value names nothing.
type Once struct {
	RequestID string
	Ledger    *ledger.Ledger
}

// NewCall returns the job of having a till make one request of every tag. A request that changes
// something needs once, and must have been made with its id.
func NewCall(ctx context.Context, till gate.Till, request gate.Request, once Once) (Job, error) {
	if request.Counts && once.RequestID == "" {
		return nil, fault.New(fault.Input, "%s changes the object or spends a token, so the run needs a request id to count once on each tag", request.Method).
			Because(ReasonNeedsRequestID)
	}
	arguments, err := class.ParseAssignments(request.Arguments)
	if err != nil {
		return nil, err
	}
	send := func(tap *domain.Tap, result *Result) error {
		sale, err := till.Call(tap, result.Where, request, nil)
		if err != nil {
			return err
		}
		result.Answer = &sale.Answer
		return nil
	}
	return newObjectJob(ctx, send, once, request.Class, describe(request.Method, arguments))
}

// NewUpdate returns the job of updating an object on every tag. values are those that image was made from.
func NewUpdate(ctx context.Context, image *domain.Image, values []class.Assignment, once Once) (Job, error) {
	update := func(tap *domain.Tap, _ *Result) error {
		_, err := tap.Update(image)
		return err
	}
	return newObjectJob(ctx, update, once, image.Class, describe("update", values))
}

// NewSync returns the job of telling an object on every tag which tokens have been revoked.
func NewSync(d *domain.Domain, c *domain.Class) (Job, error) {
	if err := d.CheckSync(c); err != nil {
		return nil, err
	}
	return &objectJob{change: func(tap *domain.Tap, _ *Result) error {
		_, err := tap.Sync(c)
		return err
	}}, nil
}

func newObjectJob(ctx context.Context, change change, once Once, c *domain.Class, asked string) (Job, error) {
	job := &objectJob{change: change, once: once}
	if once.RequestID == "" {
		return job, nil
	}
	// As on a tag, each class has request ids of its own.
	request, err := once.Ledger.Request(ctx, c.ID.String()+" "+once.RequestID, asked)
	if err != nil {
		return nil, err
	}
	job.request = request
	return job, nil
}

// describe spells out a change, the same for any order of its values.
func describe(method string, values []class.Assignment) string {
	var words []string
	for _, value := range values {
		words = append(words, value.Name+"="+value.Value)
	}
	slices.Sort(words)
	return method + "\x00" + strings.Join(words, "\x00")
}

func (j *objectJob) ready(ctx context.Context) (bool, error) {
	if j.request == nil {
		return true, nil
	}
	return true, j.once.Ledger.Ping(ctx)
}

func (j *objectJob) serve(ctx context.Context, tap *domain.Tap, result *Result) error {
	identity, err := tap.Identify()
	if err != nil {
		return err
	}
	id, err := tagid.Parse(identity.ID)
	if err != nil {
		return err
	}
	result.ID = id

	done, err := j.isDone(ctx, id)
	if err != nil {
		return err
	}
	if done {
		result.Status = Already
		return nil
	}
	if err := j.change(tap, result); err != nil {
		return err
	}
	return j.markDone(ctx, result)
}

func (j *objectJob) isDone(ctx context.Context, id tagid.ID) (bool, error) {
	if j.request == nil {
		_, done := j.finished.Load(string(id))
		return done, nil
	}
	done, err := j.request.Applied(ctx, id)
	if errors.Is(err, ledger.ErrOtherRequest) {
		return false, fault.New(fault.Refused, "the tag has had another change under request id %s", text.Quote(j.once.RequestID)).
			Because(ReasonRequestIDTaken)
	}
	return done, Halt(err)
}

// markDone notes a finished tag. Another reader may have had it at the same time, and been first.
func (j *objectJob) markDone(ctx context.Context, result *Result) error {
	if j.request == nil {
		j.finish(result)
		return nil
	}
	isNew, err := j.request.Note(ctx, result.ID)
	if err != nil {
		return halt{fault.New(fault.Other, "the tag was changed, but the ledger was not: %w", err).
			Hint("when the ledger can be written, run the same command again with the same tag")}
	}
	if !isNew {
		result.Status = Already
	}
	return nil
}
