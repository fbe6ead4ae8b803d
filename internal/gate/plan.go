package gate

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/tag/class"
)

// ReasonSeveralToSettle is for a gate that is to settle taps which have more than one changing call.
const ReasonSeveralToSettle fault.Reason = "several-to-settle"

// A plannedCall is one of the calls that a gate makes to each tag.
type plannedCall struct {
	// given is the CLASS.METHOD that was asked for, and pinned the same with the class's id, so that a
	// namesake imported later changes nothing. pinned is "" while a station does not know the class.
	given, pinned string
}

// planCalls checks the calls against the key store as it is now. A station that lacks a permit gets
// only a warning, since new keys may reach it while it runs.
func (g *Gate) planCalls() error {
	d := g.till.Domain
	isStation := d.Store().Contents().IsStation
	for _, given := range g.options.Calls {
		g.plan = append(g.plan, plannedCall{given: given})
	}
	requests, err := g.Requests()
	if fault.KindOf(err) == fault.Refused && isStation {
		d.Warn(fmt.Sprintf("%v; tags are refused until this station imports keys that permit %s", err, strings.Join(g.options.Calls, " and ")))
		return nil
	}
	if err != nil {
		return err
	}
	for i, request := range requests {
		g.plan[i].pinned = request.Class.ID.String() + "." + request.Method
	}
	return nil
}

// Requests returns the gate's calls, under new request ids.
func (g *Gate) Requests() ([]Request, error) {
	d := g.till.Domain
	var requests []Request
	taken := make([]bool, len(g.options.Arguments))
	for _, call := range g.plan {
		c, method, err := d.SplitMethod(cmp.Or(call.pinned, call.given))
		if err != nil {
			return nil, err
		}
		if slices.ContainsFunc(requests, func(r Request) bool { return r.Class.ID == c.ID && r.Method == method }) {
			return nil, fault.New(fault.Input, "the call %s is given twice", text.Quote(call.given)).Hint("give it once")
		}
		request, err := NewRequest(d, c, method, g.argumentsFor(call, c, method, taken), "")
		if err != nil {
			return nil, err
		}
		request.SettleWithin = g.options.SettleWithin
		requests = append(requests, request)
	}
	spare := slices.Index(taken, false)
	if spare >= 0 {
		return nil, fault.New(fault.Input, "none of the calls takes the argument %s", text.Quote(g.options.Arguments[spare])).
			Hint("check its name; CLASS.METHOD.NAME=VALUE gives an argument to one call alone")
	}
	return requests, g.checkSettling(requests)
}

// checkSettling refuses to settle a tap of several changes. Each is confirmed at once, so if the second
// were torn, the next gate would make the first again.
func (g *Gate) checkSettling(requests []Request) error {
	changes := 0
	for _, request := range requests {
		if request.Counts {
			changes++
		}
	}
	if g.options.SettleWithin > 0 && changes > 1 {
		return fault.New(fault.Input, "another gate can settle only one changing call, and this tap has %d", changes).Because(ReasonSeveralToSettle)
	}
	return nil
}

// argumentsFor picks a call's arguments, and marks them as taken. NAME=VALUE goes to each method that
// has such an argument, and CLASS.METHOD.NAME=VALUE to one.
func (g *Gate) argumentsFor(call plannedCall, c *domain.Class, method string, taken []bool) (arguments []string) {
	m, isOwn := c.Method(method)
	for i, word := range g.options.Arguments {
		word, isForThis := strings.CutPrefix(word, call.given+".")
		name, _, _ := strings.Cut(word, "=")
		takes := isOwn && slices.ContainsFunc(m.Arguments, func(a class.Argument) bool { return a.Name == text.Trim(name) })
		// A lone call gets them all, since its own check words a mistake best.
		if isForThis || takes || len(g.plan) == 1 {
			arguments = append(arguments, word)
			taken[i] = true
		}
	}
	return arguments
}

// The requests of one tap have the ids TAP, TAP-2, TAP-3 and so on. So the id of a torn one, which the
// journal keeps, is enough to send them all again.
func requestIDIn(tapID string, index int) string {
	if index == 0 {
		return tapID
	}
	return tapID + "-" + strconv.Itoa(index+1)
}

func tapIDOf(requestID string) string {
	tapID, _, _ := strings.Cut(requestID, "-")
	return tapID
}
