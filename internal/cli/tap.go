package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// source returns the readers that the global flags describe.
func (a *app) source() (*reader.Source, error) {
	s := &reader.Source{Names: a.readers, Wait: a.wait, Tear: a.mockTear, Handover: a.handover}
	if a.trace {
		s.Trace = a.Err
	}
	switch {
	case s.IsMock():
	case a.mockTear != 0:
		return nil, fault.New(fault.Input, "--mock-tear works only on a mock tag").Hint("add --reader mock:PATH")
	case a.nowFlag != "" && !a.yes:
		return nil, fault.New(fault.Input, "--now would move a real tag's clock, and a clock that is ahead makes tokens expire early").
			Hint("run it again with --yes to confirm")
	}
	return s, nil
}

// incoming opens a hand-over for a claim or, with grant, for an accept.
func (a *app) incoming(d *domain.Domain, path string, grant bool) (*domain.Handover, error) {
	h, err := d.Incoming(path, grant)
	if err == nil {
		a.handover = protocol.DomainID(h.ID)
	}
	return h, err
}

// adviseEarshot follows a take or a claim. An everyday tap replaces only the member entry's key, so
// it takes an owner's command to shake off whoever overheard.
func (a *app) adviseEarshot(listener string) {
	if s := (reader.Source{Names: a.readers}); !s.IsMock() {
		a.note("If %s may have overheard this, run `rfidctl tag reencrypt` somewhere private.", listener)
	}
}

// connect runs use on the one tag that s presents. Prompts come before it: a card must not sit idle
// in a transaction.
func (a *app) connect(s *reader.Source, use func(*reader.Tag) error) error {
	if a.ctx.Err() != nil {
		return errInterrupted
	}
	if s.Wait > 0 && isTerminal(a.Err) {
		a.note("Waiting up to %s for a tag.", s.Wait)
	}
	tag, err := s.One(a.ctx)
	if err != nil {
		return err
	}
	return cmp.Or(use(tag), tag.Close())
}

// tap works with one tag as d.
func (a *app) tap(d *domain.Domain, work func(*domain.Tap) error) error {
	s, err := a.source()
	if err != nil {
		return err
	}
	return a.tapFrom(s, d, work)
}

func (a *app) tapFrom(s *reader.Source, d *domain.Domain, work func(*domain.Tap) error) error {
	return a.connect(s, func(tag *reader.Tag) error {
		t := d.Tap(tag)
		defer t.Stop()
		return work(t)
	})
}

func (a *app) openLedger(d *domain.Domain) (*ledger.Ledger, error) {
	id := d.ID()
	return ledger.Open(a.ctx, a.ledger, id[:])
}

// recordedTap is tap for a change that the ledger records. The ledger is open before the tag changes.
func (a *app) recordedTap(d *domain.Domain, work func(*domain.Tap) error) error {
	return a.tap(d, func(t *domain.Tap) error {
		l, err := a.openLedger(d)
		if err != nil {
			return err
		}
		defer l.Close()
		t.Record = func(id tagid.ID, event ledger.Event) (bool, error) {
			// The tag has changed, so Ctrl-C must not keep that out of the ledger.
			flagged, err := l.Record(context.WithoutCancel(a.ctx), id, event)
			if flagged {
				a.warn(fmt.Sprintf("the ledger already holds a tag with id %s, so one of the two may be a copy; see `rfidctl ledger show %[1]s`", id))
			}
			return flagged, err
		}
		return work(t)
	})
}

// A tapper is tap or recordedTap.
type tapper func(*domain.Domain, func(*domain.Tap) error) error

// onTag does one thing with the tag, and returns what that gave.
func onTag[T any](tap tapper, d *domain.Domain, do func(*domain.Tap) (T, error)) (out T, err error) {
	err = tap(d, func(t *domain.Tap) error {
		out, err = do(t)
		return err
	})
	return out, err
}

// A tagResult is what every command that changes a tag prints, in JSON.
type tagResult struct {
	ID      string `json:"id"`
	EPC     string `json:"epc,omitempty"`
	Already bool   `json:"already"`           // an earlier run had made the change
	Flagged bool   `json:"flagged,omitempty"` // the id has arrived twice
}

func resultOf(out domain.Outcome) tagResult {
	epc, _ := out.ID.EPC()
	return tagResult{out.ID.String(), epc, out.Already, out.Flagged}
}

// changed prints the result of a change to a tag.
func (a *app) changed(value any, already bool, format string, args ...any) error {
	return a.done(value, "%s%s", fmt.Sprintf(format, args...), choose(already, " (An earlier run had done it.)", ""))
}
