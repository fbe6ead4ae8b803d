package pcsc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// A monitor follows the readers that match a name, across replugging and restarts of the service.
type monitor struct {
	system
	name    string
	exact   bool // a reader has had exactly this name, so no other stands in while it is unplugged
	service service
	slots   []slot // from the last look
	changed bool   // the last look differed from the one before
}

// look returns the state of the matching readers: at least one, or an error. After an error the
// next look starts from a new context, since an old one may stay blind to a replugged reader.
func (m *monitor) look() ([]slot, error) {
	slots, err := m.read()
	m.changed = !slices.EqualFunc(slots, m.slots, func(a, b slot) bool { return a.state == b.state })
	m.slots = slots
	if err != nil {
		m.close()
		return nil, explain(err)
	}
	return slots, nil
}

func (m *monitor) read() ([]slot, error) {
	if m.service == nil {
		service, err := m.establish()
		if err != nil {
			return nil, err
		}
		m.service = service
	}
	names, err := m.service.readers()
	if err != nil {
		return nil, err
	}
	if names, err = m.match(names); err != nil {
		return nil, err
	}
	if slots, err := peek(m.service, names...); err == nil {
		return slots, nil
	}
	// One reader that is faulty, or was unplugged just now, fails the call for all of them.
	slots := make([]slot, len(names))
	for i, name := range names {
		one, err := peek(m.service, name)
		switch {
		case err == nil:
			slots[i] = one[0]
		case errors.Is(explain(err), ErrNoService):
			return nil, err
		default:
			slots[i] = slot{name: name, state: stateUnavailable}
		}
	}
	return slots, nil
}

func (m *monitor) match(names []string) ([]string, error) {
	if len(names) == 0 {
		return nil, ErrNoReader
	}
	var matches []string
	for _, name := range names {
		if strings.EqualFold(name, m.name) {
			m.exact = true
			return []string{name}, nil
		}
		if !m.exact && strings.Contains(strings.ToLower(name), strings.ToLower(m.name)) {
			matches = append(matches, name)
		}
	}
	if len(matches) == 0 {
		return nil, fault.New(fault.NoTag, "%w that matches %q among %s", ErrNoReader, m.name, quoted(names)).
			Hint("give --reader part of one of these names, or plug that reader in")
	}
	return matches, nil
}

// wait returns when a reader may have changed since the last look, and within a round.
func (m *monitor) wait(ctx context.Context) {
	if m.service == nil {
		sleep(ctx, m.round)
		return
	}
	if !m.changed {
		// A faulty reader can end every wait at once. The service is asked to wait all the same,
		// because that is what notices a tap without delay.
		defer func(start time.Time) { sleep(ctx, m.round/10-time.Since(start)) }(time.Now())
	}
	_, _ = m.service.await(m.round, m.slots) // the next look meets any failure again
}

func (m *monitor) close() {
	if m.service != nil {
		m.service.release()
		m.service = nil
	}
}

func quoted(names []string) string {
	list := make([]string, len(names))
	for i, name := range names {
		list[i] = strconv.Quote(name)
	}
	return strings.Join(list, ", ")
}

// noCard reports that none of the slots holds a card.
func noCard(slots []slot) error {
	names := make([]string, len(slots))
	for i, s := range slots {
		names[i] = s.name
	}
	return fmt.Errorf("%w (looked at %s)", ErrNoCard, quoted(names))
}
