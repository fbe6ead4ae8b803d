package gate

import (
	"errors"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// The reasons that only entries of the journal have.
const (
	// ReasonNotApplied is for a torn call that turned out never to have reached the object.
	ReasonNotApplied fault.Reason = "not-applied"
	// ReasonForgotten is for a torn call whose object may have applied it and forgotten that since.
	ReasonForgotten fault.Reason = "forgotten"
)

// settleOthers asks the tag about the torn calls that this stay did not retry. It comes after the
// stay's own calls, which ended with callErr, so that it cannot come between a guest and a sale.
func (s *stay) settleOthers(callErr error) {
	_, left := errors.AsType[*TornError](callErr)
	if left || s.SettleOnly {
		return
	}
	for _, entry := range s.unsettled {
		s.settle(entry)
	}
	s.unsettled = nil
}

// settle finds out what became of a torn call, without ever applying it: its guest has walked on.
func (s *stay) settle(entry journal.Entry) {
	outcome, err := s.outcomeOf(entry)
	if err != nil {
		return // the tag has left again, or the token is gone; the next tap tries anew
	}
	if err := s.Journal.Finish(entry, outcome); err != nil {
		s.Domain.Warn(fmt.Sprintf("request %s on tag %s stays torn: %v", entry.RequestID, s.tag, err))
	}
}

// outcomeOf asks the object whether it remembers the request. An object remembers only its last few,
// so a no is believed only if the call is recent, or if the object still remembers an older one.
func (s *stay) outcomeOf(entry journal.Entry) (journal.Outcome, error) {
	request, err := requestOf(s.Domain, entry)
	if err != nil {
		return journal.Outcome{}, err
	}
	record, err := s.tap.Remembers(request.Call, request.ID)
	if err != nil {
		return journal.Outcome{}, err
	}
	if record.Repeat {
		return journal.Outcome{Status: journal.OK, Repeat: true, Settles: record.Settles, Settled: record.Settled}, nil
	}
	certain := s.isRecent(entry) || !request.Counts
	if !certain {
		certain, err = s.remembersOlderThan(entry)
		if err != nil {
			return journal.Outcome{}, err
		}
	}
	if !certain {
		return journal.Outcome{Status: journal.Torn, Reason: ReasonForgotten}, nil
	}
	return journal.Outcome{Status: journal.Refused, Reason: ReasonNotApplied}, nil
}

// remembersOlderThan asks the object about the last change that this station made to it before entry.
func (s *stay) remembersOlderThan(entry journal.Entry) (bool, error) {
	earlier, err := s.Journal.AppliedBefore(entry, protocol.RequestRecords)
	if err != nil {
		return false, err
	}
	for _, older := range earlier {
		request, err := requestOf(s.Domain, older)
		// A chosen id will not do: it may have been used again since.
		if err != nil || !request.Counts || (!older.Drawn && older.Receipt == "") {
			continue
		}
		record, err := s.tap.Remembers(request.Call, request.ID)
		return record.Repeat, err
	}
	return false, nil
}
