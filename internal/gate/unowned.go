package gate

import (
	"slices"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
)

// mayBeUnowned reports whether a tag that was not identified is worth calling all the same: it does not
// know this domain, and anyone may make these calls to a tag without an owner.
func mayBeUnowned(identifyErr error, requests ...Request) bool {
	if identifyErr == nil || fault.ReasonOf(identifyErr) != domain.ReasonForeignTag {
		return false
	}
	return len(requests) > 0 && !slices.ContainsFunc(requests, func(r Request) bool { return !r.Unowned() })
}

// callUnowned calls a tag that has no owner. It has no id either, so nothing is journalled or held off.
func callUnowned(tap *domain.Tap, request Request) (Sale, error) {
	answer, err := tap.CallUnowned(request.Call, request.ID)
	return Sale{Request: request, Answer: answer}, request.tornOr(err, "")
}

// serveStranger makes the gate's calls if the tag may be unowned, and otherwise returns identifyErr.
func (g *Gate) serveStranger(tap *domain.Tap, identifyErr error, visit *Visit) error {
	requests, err := g.Requests()
	if err != nil || !mayBeUnowned(identifyErr, requests...) {
		return identifyErr
	}
	for _, request := range requests {
		sale, err := callUnowned(tap, request)
		if err != nil {
			return err
		}
		visit.Sales = append(visit.Sales, sale)
	}
	return nil
}
