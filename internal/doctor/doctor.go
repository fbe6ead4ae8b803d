// Package doctor finds what stands between a machine and a working tag. It only reads: it opens no
// session on a tag, tries no card-manager key and changes no key store.
package doctor

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

// Status is the outcome of one check.
type Status string

// The outcomes. Only Failed makes a report fail.
const (
	OK      Status = "ok"
	Warning Status = "warning"
	Failed  Status = "failed"
	Skipped Status = "skipped"
)

// The names of the checks, which scripts rely on.
const (
	checkLibrary  = "library"
	checkService  = "service"
	checkPolkit   = "polkit"
	checkPN533    = "pn533"
	checkReaders  = "readers"
	checkCard     = "card"
	checkApplet   = "applet"
	checkUID      = "uid"
	checkSerial   = "serial"
	checkKeyStore = "keystore"
	checkBackup   = "backup"
	checkClock    = "clock"

	// Only in a card report.
	checkChip     = "chip"
	checkPlatform = "platform"
	checkKeys     = "card-keys"
	checkMemory   = "memory"
	checkFit      = "fit"
)

// A Finding is what one check found. It never holds a card's fixed UID or serial number, so a report
// is safe to paste.
type Finding struct {
	Check  string `json:"check"`
	Reader string `json:"reader,omitempty"`
	Status Status `json:"status"`
	Detail string `json:"detail"`
	Cure   string `json:"cure,omitempty"`

	err error // of a failure
}

// A Report is the findings, in the order in which to mend them.
type Report []Finding

// Options says what to examine.
type Options struct {
	// Reader is part of a PC/SC reader's name, or with Mock, what to call the mock tag.
	Reader string
	// Wait is how long to wait for a card.
	Wait time.Duration
	// Mock, if set, opens the mock tag to examine. PC/SC is then left alone.
	Mock func() (apdu.Transport, error)
	// CardReport describes the card, which may be blank, and leaves out the key store and the clock.
	CardReport bool
	// Advise, if set, words the cure for an error better than its hint does, or returns "".
	Advise func(error) string

	// KeyStore is the key store's path.
	KeyStore string
	// Unlock opens it without a prompt, or returns nil and no error if that would take one.
	Unlock func() (*keystore.Store, error)
	// Backup, if set, describes the last backup of a domain's key store, and says why a new one is due.
	Backup func(*keystore.Store) (detail string, due error)
}

// Run makes every check on this machine.
func Run(ctx context.Context, o Options) Report { return native.run(ctx, o) }

func (m machine) run(ctx context.Context, o Options) Report {
	var r Report
	if o.Mock != nil {
		r = examineMock(o)
	} else {
		r = m.examinePCSC(ctx, o)
	}
	if !o.CardReport {
		store, err := o.Unlock()
		r = append(r, m.examineKeyStore(o.KeyStore, store, err))
		r = append(r, examineBackup(o, store)...)
		r = append(r, m.examineClock(o.KeyStore))
	}
	for i, f := range r {
		if f.err != nil && o.Advise != nil {
			r[i].Cure = cmp.Or(o.Advise(f.err), f.Cure)
		}
	}
	return r
}

// Err returns nil, or an error of the first failure's kind.
func (r Report) Err() error {
	failures := slices.DeleteFunc(slices.Clone(r), func(f Finding) bool { return f.Status != Failed })
	if len(failures) == 0 {
		return nil
	}
	first, more := failures[0], ""
	if len(failures) > 1 {
		more = fmt.Sprintf(" (and %d more)", len(failures)-1)
	}
	return fault.New(fault.KindOf(first.err), "the %s check failed%s: %w", first.Check, more, first.err).Hint("%s", first.Cure)
}

func ok(check, format string, args ...any) Finding {
	return Finding{Check: check, Status: OK, Detail: fmt.Sprintf(format, args...)}
}

func warning(check, detail, cure string) Finding {
	return Finding{Check: check, Status: Warning, Detail: detail, Cure: cure}
}

// failure takes its cure from err's hint, and falls back on cure.
func failure(check string, err error, cure string) Finding {
	return Finding{Check: check, Status: Failed, Detail: err.Error(), Cure: cmp.Or(fault.HintOf(err), cure), err: err}
}

func skip(check, why string) Finding { return Finding{Check: check, Status: Skipped, Detail: why} }

func skipped(why string, checks ...string) Report {
	r := make(Report, len(checks))
	for i, check := range checks {
		r[i] = skip(check, why)
	}
	return r
}
