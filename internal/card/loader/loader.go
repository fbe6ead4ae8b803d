// Package loader puts the applet on a Java Card, changes the card manager's keys, and removes the applet.
//
// Each operation reads from the card how far it has come, so one that was cut off at any APDU is finished
// by running it again. None takes a context: a card must be left to finish what it has begun.
package loader

import (
	"errors"
	"io"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/capfile"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/globalplatform/keyfile"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// The reasons of this package's errors.
const (
	ReasonNoKey         fault.Reason = "no-card-key"
	ReasonDiscarded     fault.Reason = "card-keys-discarded"
	ReasonKeysRefused   fault.Reason = "new-card-keys-refused"
	ReasonKeysUnproved  fault.Reason = "new-card-keys-unproved"
	ReasonKeysUnsafe    fault.Reason = "new-card-keys-unsafe"
	ReasonOtherKeys     fault.Reason = "other-card-keys"
	ReasonNothingToKeep fault.Reason = "discard-without-applet"
	ReasonNoMemory      fault.Reason = "card-lacks-memory"
	ReasonNoAlgorithm   fault.Reason = "card-lacks-algorithm"
	ReasonUnfit         fault.Reason = "card-unfit"
	ReasonUnselectable  fault.Reason = "applet-unselectable"
)

// A Loader has what it takes to manage cards. It is safe for concurrent use.
type Loader struct {
	Applet *capfile.File
	Random io.Reader
	// Own, if set, gives the keys that this domain locks its cards with.
	Own Derive
	// KeyFile, if set, has the keys that the cards came with.
	KeyFile *keyfile.File
	// Warn is told of what leaves a card less safe than its user may think.
	Warn func(message string)
}

// A Job is what Run does to a card. Loading comes before locking.
type Job struct {
	// Load, if set, is the capacity of the tag to make. A card that has a tag keeps it as it is.
	Load *protocol.Capacity
	// Lock, if set, is what becomes of the card manager's keys.
	Lock *Lock
	// Progress, if set, is told how many bytes of the applet have gone.
	Progress func(sent, total int)
}

// An Outcome is what an operation found and did.
type Outcome struct {
	Loaded, Locked, Removed bool // by this very run

	// Version is that of an applet which a load found on the card, or 0 if it did not tell.
	Version int

	// Protocol and OpenedWith are empty if the card manager was not opened.
	Protocol   string
	OpenedWith Source
}

// Choose accepts a card that has the applet or a card manager. Any other gives an apdu.Status.
func Choose(card apdu.Transport) error {
	present, err := hasApplet(card)
	if present || err != nil {
		return err
	}
	_, err = gp.Select(card)
	if errors.Is(err, gp.ErrNoManager) {
		return apdu.NotFound
	}
	return err
}

// hasApplet selects the applet if it is there, in whatever version.
func hasApplet(card apdu.Transport) (bool, error) {
	answer, err := apdu.Exchange(card, apdu.Command{INS: gp.InsSelect, P1: 4, Data: []byte(protocol.AID)})
	if _, refused := gp.Refusal(err); refused {
		return false, nil
	}
	// Some cards say yes to any SELECT. The applet answers with its version alone.
	return len(answer) == 1 && answer[0] >= protocol.Version, err
}

// Run does a job. If the job loads, it leaves the applet selected.
func (l *Loader) Run(card apdu.Transport, job Job) (Outcome, error) {
	present, err := hasApplet(card)
	if err != nil {
		return Outcome{}, err
	}
	loads := job.Load != nil && !present
	v := &visit{Loader: l, card: card}
	if job.Load != nil && present {
		v.outcome.Version, _ = session.AskVersion(card) // an applet that does not tell is left alone too
	}
	if !loads && job.Lock == nil {
		return v.outcome, nil // without a word to the card manager, which may count it
	}
	if job.Lock != nil && job.Lock.Discard && !present && !loads {
		return Outcome{}, fault.New(fault.Refused, "the card has no applet, and without its keys it could never get one").Because(ReasonNothingToKeep)
	}
	if err := v.run(job, loads); err != nil {
		return v.outcome, err
	}
	if job.Load == nil {
		return v.outcome, nil
	}
	err = session.Select(card)
	if _, refused := gp.Refusal(err); refused {
		err = fault.New(fault.Refused, "the applet is installed, but does not answer here; the card's APDU buffer may be under 260 bytes (%w)", err).
			Because(ReasonUnselectable)
	}
	return v.outcome, err
}

// A visit is one presentation of one card.
type visit struct {
	*Loader
	card    apdu.Transport
	outcome Outcome

	// Once the card manager is open:
	manager  *gp.Manager
	identity identity
	session  *gp.Session
	opener   candidate
}

func (v *visit) run(job Job, loads bool) error {
	err := v.open(job.Lock)
	if fault.ReasonOf(err) == ReasonDiscarded && !loads && job.Lock.Discard {
		return nil
	}
	if err != nil {
		return err
	}
	if loads {
		if err := v.load(*job.Load, job.Progress); err != nil {
			return err
		}
	}
	if job.Lock == nil {
		return nil
	}
	return v.lock(*job.Lock)
}

// Remove deletes the applet, and with it the tag.
func (l *Loader) Remove(card apdu.Transport) (Outcome, error) {
	v := &visit{Loader: l, card: card}
	if err := v.open(nil); err != nil {
		return v.outcome, err
	}
	err := v.remove()
	return v.outcome, err
}

func (v *visit) remove() error {
	// An applet under our AID may stem from another package, so both are looked for.
	steps := []struct {
		part   gp.Part
		aid    []byte
		delete func(aid []byte) error
	}{
		{gp.Packages, v.Applet.Package.AID, v.session.DeleteWithApplets},
		{gp.Applets, []byte(protocol.AID), v.session.Delete},
	}
	for _, step := range steps {
		entry, err := v.session.Find(step.part, step.aid)
		if err != nil {
			return failed("list what it holds", err)
		}
		if entry == nil {
			continue
		}
		if err := step.delete(step.aid); err != nil {
			return failed("delete the applet", torn(err))
		}
		v.outcome.Removed = true
	}
	return nil
}

// HarmsEachCard reports an error that has cost this card something, and would cost the next of its
// kind the same. A production line must stop at it.
func HarmsEachCard(err error) bool {
	reason := fault.ReasonOf(err)
	return reason == ReasonKeysUnproved || reason == gp.ReasonKeysPartWrong
}

// failed says what a card refused to do. Any other error stays as it is.
func failed(what string, err error) error {
	if _, refused := gp.Refusal(err); !refused {
		return err
	}
	return fault.New(fault.Refused, "the card manager would not %s: %w", what, err)
}

// torn marks an error that leaves it unknown whether the card made a change.
func torn(err error) error {
	if _, refused := gp.Refusal(err); refused || err == nil {
		return err
	}
	return fault.New(fault.Torn, "%w while its card manager was making a change", err).
		Hint("put the same card back and run the same command again: that finishes the job either way")
}
