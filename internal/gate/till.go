package gate

import (
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/journal"
)

// ReasonWrongTag is for a call that is bound to one tag, when another is presented.
const ReasonWrongTag fault.Reason = "wrong-tag"

// A Till makes one call for each sale, to whichever tag is presented for it.
type Till struct {
	Domain *domain.Domain
	// Journal, if set, records each call.
	Journal *journal.Journal
	// SettleOnly adds nothing to the journal, and only brings up to date the call that is being retried.
	SettleOnly bool
}

// A Sale is what became of one call.
type Sale struct {
	// Tag is the tag's id, or "" if it was not identified.
	Tag string
	// Request is the one that was sent. If it settled a torn call, it has that call's id.
	Request Request
	domain.Answer
}

// Call makes a call to the tag on a reader. If onlyTag is set, any other tag is refused.
func (t Till) Call(tap *domain.Tap, reader string, request Request, onlyTag tagid.ID) (Sale, error) {
	tap.Expect(request.Call)
	identity, err := tap.Identify()
	if onlyTag == nil && mayBeUnowned(err, request) {
		return callUnowned(tap, request)
	}
	if err != nil {
		return Sale{}, err
	}
	sale := Sale{Tag: identity.ID, Request: request}
	if onlyTag != nil && onlyTag.String() != sale.Tag {
		return sale, errWrongTag(onlyTag.String(), sale.Tag)
	}
	stay, err := t.begin(tap, reader, sale.Tag)
	if err != nil {
		return sale, err
	}
	if err := stay.checkReceipt(request); err != nil {
		return sale, err
	}
	torn, isRetry := stay.retryOf(request)
	if isRetry {
		sale.Request.ID = torn.RequestID
	}

	sale.Answer, err = stay.call(sale.Request)
	if isRetry && sale.Settled {
		// Another gate has served the guest for the torn call, so this is a new one after all.
		sale.Request = request
		sale.Answer, err = stay.call(request)
	}
	stay.settleOthers(err)
	return sale, err
}

func errWrongTag(wanted, presented string) error {
	return fault.New(fault.Refused, "this call is for tag %s, but tag %s is on the reader", wanted, presented).
		Because(ReasonWrongTag).Hint("nothing was changed; present tag %s", wanted)
}
