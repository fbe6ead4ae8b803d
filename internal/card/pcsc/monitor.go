package pcsc

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// A monitor follows the readers that match some names, across replugging and restarts of the service.
type monitor struct {
	system
	patterns []*pattern
	careful  bool // see Options.Careful
	service  service
	slots    []slot // from the last look
	changed  bool   // the last look differed from the one before
	missing  error  // about a pattern that the last look found no reader for
}

func (s system) monitor(names ...string) monitor {
	m := monitor{system: s}
	for _, name := range names {
		m.patterns = append(m.patterns, &pattern{name: name})
	}
	return m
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
		service, err := m.newContext()
		if err != nil {
			return nil, err
		}
		m.service = service
	}
	names, err := m.service.readers()
	if err != nil {
		return nil, err
	}
	names, err = m.match(names)
	if err != nil {
		return nil, err
	}
	slots, err := peek(m.service, names...)
	if err != nil {
		// One reader that is faulty, or was unplugged just now, fails the call for all of them.
		return m.readEach(names)
	}
	return slots, nil
}

func (m *monitor) readEach(names []string) ([]slot, error) {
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

// match returns the readers that any pattern chooses, each once.
func (m *monitor) match(names []string) ([]string, error) {
	if len(names) == 0 {
		return nil, ErrNoReader
	}
	var matches []string
	m.missing = nil
	for _, p := range m.patterns {
		chosen := p.choose(names)
		if m.careful && !p.exact && !IsEquipment(p.name) {
			chosen = slices.DeleteFunc(chosen, IsEquipment)
		}
		if len(chosen) == 0 {
			m.missing = p.errNoMatch(names)
		}
		for _, name := range chosen {
			if !slices.Contains(matches, name) {
				matches = append(matches, name)
			}
		}
	}
	if len(matches) == 0 {
		return nil, m.missing
	}
	return matches, nil
}

// A pattern is a reader's name or a part of one, in any letter case.
type pattern struct {
	name  string
	exact bool // a reader has had exactly this name, so no other stands in while it is unplugged
}

func (p *pattern) choose(names []string) []string {
	var chosen []string
	for _, name := range names {
		if strings.EqualFold(name, p.name) {
			p.exact = true
			return []string{name}
		}
		if !p.exact && strings.Contains(strings.ToLower(name), strings.ToLower(p.name)) {
			chosen = append(chosen, name)
		}
	}
	return chosen
}

func (p *pattern) errNoMatch(names []string) error {
	cause := fmt.Errorf("%w that matches %q among %s", ErrNoReader, p.name, quoted(names))
	if len(p.choose(names)) > 0 {
		cause = fmt.Errorf("%w among %s: a SAM or a security key is used only if it is named", ErrNoReader, quoted(names))
	}
	return noTag(ReasonNoMatch, cause, "name one of these readers, or plug that reader in")
}

// wait returns when a reader may have changed since the last look, and within a round.
func (m *monitor) wait(ctx context.Context) {
	if m.service == nil {
		sleep(ctx, m.round)
		return
	}
	start := time.Now()
	_, _ = m.service.await(m.round, m.slots) // the next look meets any failure again
	if !m.changed {
		// A faulty reader can end every wait at once. The service is asked to wait all the same,
		// because that is what notices a tap without delay.
		sleep(ctx, m.round/10-time.Since(start))
	}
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
