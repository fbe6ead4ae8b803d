package gate

import (
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// RetryWithin is how long a torn call waits for its tag. Later, the tag has come for another.
const RetryWithin = 10 * time.Minute

// A stay is one tag's time on one reader, with what the journal knows of that tag.
type stay struct {
	Till
	tap         *domain.Tap
	reader, tag string
	// unsettled are this station's torn calls to the tag that this stay has not dealt with yet.
	unsettled []journal.Entry
}

func (t Till) begin(tap *domain.Tap, reader, tag string) (*stay, error) {
	s := &stay{Till: t, tap: tap, reader: reader, tag: tag}
	if t.Journal == nil {
		return s, nil
	}
	var err error
	s.unsettled, err = t.Journal.Unsettled(tag)
	return s, err
}

// isRecent allows for a clock that has been set back since.
func (s *stay) isRecent(entry journal.Entry) bool {
	return s.Domain.Now().Sub(entry.Time).Abs() <= RetryWithin
}

// retryOf finds the torn call that a request without a chosen id is taken to retry: the same call, a
// short while ago, also without one. This is what outlives a killed process.
func (s *stay) retryOf(request Request) (journal.Entry, bool) {
	for _, entry := range slices.Backward(s.unsettled) {
		if request.drawn && entry.Drawn && request.isCallOf(entry) && s.isRecent(entry) {
			return entry, true
		}
	}
	return journal.Entry{}, false
}

// checkReceipt keeps the retry of a sale that has just been torn from charging the next guest.
func (s *stay) checkReceipt(request Request) error {
	if s.Journal == nil || request.Receipt == "" {
		return nil
	}
	torn, err := s.Journal.UnsettledReceipt(request.Receipt)
	if err != nil {
		return err
	}
	for _, entry := range torn {
		if entry.Tag != s.tag && request.isCallOf(entry) && s.isRecent(entry) {
			return errWrongTag(entry.Tag, s.tag)
		}
	}
	return nil
}

// call sends a request. Once it is answered, no gate of this key store may say yes to it again.
func (s *stay) call(request Request) (answer domain.Answer, err error) {
	if s.Journal == nil {
		answer, err = request.send(s.tap, s.tag)
	} else {
		answer, err = s.callOnRecord(request)
	}
	if err != nil {
		return domain.Answer{}, err
	}
	slipsOf(s.Domain).markSettled(request.ID)
	return answer, nil
}

// callOnRecord keeps the journal before and after the tag acts. If the first write fails the tag is not
// called, so no call is ever missing from the journal.
func (s *stay) callOnRecord(request Request) (domain.Answer, error) {
	entry, isRetry := s.takeUnsettled(request)
	if isRetry && !s.isRecent(entry) {
		// By now the object may have forgotten the first try, and would apply the call again. So the
		// old entry is settled on its own, and this try gets a new one.
		s.settle(entry)
		isRetry = false
	}
	var err error
	switch {
	case isRetry:
		err = s.Journal.Retry(entry)
	case s.SettleOnly:
		return request.send(s.tap, s.tag)
	default:
		entry = s.newEntry(request)
		err = s.Journal.Begin(&entry)
	}
	if err != nil {
		return domain.Answer{}, fmt.Errorf("the tag was not called: %w", err)
	}

	answer, callErr := request.send(s.tap, s.tag)
	if callErr != nil {
		err = s.recordFailure(entry, isRetry, request, callErr)
	} else {
		err = s.recordAnswer(entry, isRetry, answer)
	}
	// The tag has acted, so its answer counts for more than this error.
	if err != nil {
		s.Domain.Warn(fmt.Sprintf("request %s on tag %s stays torn until a later tap settles it: %v", request.ID, s.tag, err))
	}
	return answer, callErr
}

// takeUnsettled removes from s.unsettled the earlier try of a request, and returns it.
func (s *stay) takeUnsettled(request Request) (journal.Entry, bool) {
	for i, entry := range s.unsettled {
		if entry.RequestID == request.ID && request.isCallOf(entry) {
			s.unsettled = slices.Delete(s.unsettled, i, i+1)
			return entry, true
		}
	}
	return journal.Entry{}, false
}

func (s *stay) newEntry(request Request) journal.Entry {
	return journal.Entry{
		Time: s.Domain.Now(), Station: selfOf(s.Domain).Name, Reader: s.reader, Tag: s.tag,
		ClassID: request.Class.ID.String(), Class: request.Class.Name, Method: request.Method, Arguments: request.recorded,
		RequestID: request.ID, Receipt: request.Receipt, Drawn: request.drawn,
		SettleWithin: int64(math.Ceil(request.SettleWithin.Seconds())),
	}
}

func (s *stay) recordAnswer(entry journal.Entry, isRetry bool, answer domain.Answer) error {
	if answer.Repeat && !isRetry {
		known, err := s.Journal.IsApplied(entry)
		if err != nil {
			return err
		}
		if known {
			return s.Journal.Discard(entry)
		}
	}
	result, err := json.Marshal(answer.Result)
	if err != nil {
		return err
	}
	return s.Journal.Finish(entry, journal.Outcome{Status: journal.OK, Repeat: answer.Repeat, Settles: answer.Settles, Settled: answer.Settled, Result: result})
}

// recordFailure marks a call as refused if it is certain that no try was applied. Otherwise it stays torn.
func (s *stay) recordFailure(entry journal.Entry, isRetry bool, request Request, failure error) error {
	var notApplied bool
	switch kind := fault.KindOf(failure); {
	case !request.Counts:
		notApplied = true // it only reads
	case isRetry:
		notApplied = rulesOutRepeat(failure)
	default:
		notApplied = kind == fault.Refused || kind == fault.Input
	}
	if !notApplied {
		return nil
	}
	return s.Journal.Finish(entry, journal.Outcome{Status: journal.Refused, Reason: fault.ReasonOf(failure)})
}

// rulesOutRepeat reports whether a refusal came after the object had looked for the request among those
// that it applied. One that came earlier, or from this machine, says nothing about an earlier try.
func rulesOutRepeat(err error) bool {
	_, byTag := errors.AsType[*session.Refusal](err)
	return byTag && !session.Refused(err, protocol.Malformed, protocol.Forbidden, protocol.Denied, protocol.NotFound)
}
