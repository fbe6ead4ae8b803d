package cli

import (
	"cmp"
	"context"
	"fmt"

	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/cli/ui"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

// A tagSource is the readers that the settings name, real or mock.
type tagSource struct {
	ctx      context.Context
	console  *ui.Console
	settings *settings

	// handover is the id of the hand-over that the command has opened, if any. A trace masks more then.
	handover protocol.DomainID
}

// readers returns the readers for a command that works with one tag.
func (tags *tagSource) readers() (*reader.Source, error) {
	s := tags.settings
	source := &reader.Source{Names: s.readers, Wait: s.wait, Tear: s.mockTear, Handover: tags.handover}
	if s.trace {
		source.Trace = tags.console.Err
	}
	if source.IsMock() {
		return source, nil
	}
	if s.mockTear != 0 {
		return nil, fault.New(fault.Input, "--mock-tear works only on a mock tag").Hint("add --reader mock:PATH")
	}
	if s.nowFlag != "" && !s.yes {
		return nil, fault.New(fault.Input, "--now would move a real tag's clock, and a clock that is ahead makes tokens expire early").
			Hint("run it again with --yes to confirm")
	}
	return source, nil
}

// readersForMany returns the readers for a command that serves tag after tag. Any time may pass
// between two tags, so a wait from the config file does not end the run: only --wait does.
func (tags *tagSource) readersForMany() (*reader.Source, error) {
	source, err := tags.readers()
	if err != nil {
		return nil, err
	}
	if !tags.settings.given("wait") {
		source.Wait = 0
	}
	return source, nil
}

// incoming opens a hand-over for a claim or, with grant, for an accept.
func (tags *tagSource) incoming(d *domain.Domain, path string, grant bool) (*domain.Handover, error) {
	handover, err := d.Incoming(path, grant)
	if err != nil {
		return nil, err
	}
	tags.handover = handover.ID
	return handover, nil
}

// adviseEarshot follows a take or a claim. An everyday tap replaces only the member entry's key, so
// it takes an owner's command to shake off whoever overheard.
func (tags *tagSource) adviseEarshot(listener string) {
	source := reader.Source{Names: tags.settings.readers}
	if !source.IsMock() {
		tags.console.Note("If %s may have overheard this, run `rfidctl tag reencrypt` somewhere private.", listener)
	}
}

// connect runs use on the one tag that source presents. Prompts come before it: a card must not sit
// idle in a transaction.
func (tags *tagSource) connect(source *reader.Source, use func(*reader.Tag) error) error {
	if tags.ctx.Err() != nil {
		return ui.ErrInterrupted
	}
	if source.Wait > 0 && source.Wait != forever && ui.IsTerminal(tags.console.Err) {
		tags.console.Note("Waiting up to %s for a tag.", source.Wait)
	}
	tag, err := source.One(tags.ctx)
	if err != nil {
		return err
	}
	useErr := use(tag)
	closeErr := tag.Close()
	return cmp.Or(useErr, closeErr)
}

// tap works with one tag as d.
func (tags *tagSource) tap(d *domain.Domain, work func(*domain.Tap) error) error {
	source, err := tags.readers()
	if err != nil {
		return err
	}
	return tags.connect(source, func(tag *reader.Tag) error {
		tap := d.Tap(tag)
		defer tap.Stop()
		return work(tap)
	})
}

// recordedTap is tap for a change that the ledger records. The ledger is open before the tag changes.
func (tags *tagSource) recordedTap(d *domain.Domain, work func(*domain.Tap) error) error {
	return tags.tap(d, func(tap *domain.Tap) error {
		book, err := openLedger(tags.ctx, tags.console, tags.settings, d)
		if err != nil {
			return err
		}
		defer book.Close()
		tap.Record = func(id tagid.ID, event ledger.Event) (bool, error) {
			// The tag has changed, so Ctrl-C must not keep that out of the ledger.
			flagged, err := book.Record(context.WithoutCancel(tags.ctx), id, event)
			if flagged {
				tags.console.Warn(fmt.Sprintf("the ledger already holds a tag with id %s, so one of the two may be a copy; see `rfidctl ledger show %[1]s`", id))
			}
			return flagged, err
		}
		return work(tap)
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
	epc, _ := out.ID.EPC() // most ids are not EPCs
	return tagResult{ID: out.ID.String(), EPC: epc, Already: out.Already, Flagged: out.Flagged}
}

// printChange prints the result of a change to a tag.
func printChange(console *ui.Console, value any, already bool, format string, args ...any) error {
	line := fmt.Sprintf(format, args...)
	if already {
		line += " (An earlier run had done it.)"
	}
	return console.Done(value, "%s", line)
}
