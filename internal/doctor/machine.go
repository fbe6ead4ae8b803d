package doctor

import (
	"context"
	"errors"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/pcsc"
)

// A machine is all that the checks ask of the system.
type machine struct {
	goos     string
	readers  func(name string) ([]pcsc.Reader, error)
	connect  func(context.Context, pcsc.Options) (card, error)
	pn533    func() bool
	now      func() time.Time
	drifting func() bool // the system knows that nothing keeps its clock right
}

var native = machine{
	goos:     runtime.GOOS,
	readers:  pcsc.Matching,
	connect:  func(ctx context.Context, o pcsc.Options) (card, error) { return pcsc.Connect(ctx, o) },
	pn533:    pcsc.PN533Loaded,
	now:      time.Now,
	drifting: drifting,
}

const (
	pollEvery  = 200 * time.Millisecond
	cureReplug = "plug the reader in again, put the tag back and check again"
)

// layers are what must work before there are readers to list, lowest first.
var layers = []struct {
	check  string
	broken error
	works  string
}{
	{checkLibrary, pcsc.ErrNoLibrary, "the PC/SC library is loaded"},
	{checkService, pcsc.ErrNoService, "the PC/SC service answers"},
	{checkPolkit, pcsc.ErrDenied, "this user may use the service"},
}

func (m machine) examinePCSC(ctx context.Context, o Options) Report {
	readers, err := m.awaitCard(ctx, o)
	r, broken := examineLayers(err)
	r = append(r, m.examinePN533(broken == "" && errors.Is(err, pcsc.ErrNoReader)))
	if broken != "" {
		return append(r, skipped(after(broken), checkReaders, checkCard, checkApplet, checkUID, checkSerial)...)
	}
	if err != nil {
		r = append(r, failure(checkReaders, err, cureReplug))
		return append(r, skipped(after(checkReaders), checkCard, checkApplet, checkUID, checkSerial)...)
	}
	r = append(r, ok(checkReaders, "%s", names(readers)))
	return append(r, m.examineCards(ctx, readers, o)...)
}

// examineLayers finds the layer, if any, that is to blame for a failure to list the readers.
func examineLayers(err error) (r Report, broken string) {
	for _, layer := range layers {
		switch {
		case broken != "":
			r = append(r, skip(layer.check, after(broken)))
		case errors.Is(err, layer.broken):
			r = append(r, failure(layer.check, err, cureReplug))
			broken = layer.check
		default:
			r = append(r, ok(layer.check, "%s", layer.works))
		}
	}
	return r, broken
}

func after(check string) string { return "needs the " + check + " check to pass" }

// awaitCard lists the readers once one holds a card, or the wait is over.
func (m machine) awaitCard(ctx context.Context, o Options) ([]pcsc.Reader, error) {
	ctx, cancel := context.WithTimeout(ctx, o.Wait)
	defer cancel()
	for {
		readers, err := m.readers(o.Reader)
		if slices.ContainsFunc(readers, func(r pcsc.Reader) bool { return r.Present }) || pcsc.Incurable(err) {
			return readers, err
		}
		select {
		case <-ctx.Done():
			return readers, err
		case <-time.After(pollEvery):
		}
	}
}

func (m machine) examinePN533(readerMissing bool) Finding {
	switch {
	case m.goos != "linux":
		return skip(checkPN533, "only Linux has this driver")
	case !m.pn533():
		return ok(checkPN533, "the pn533 kernel driver is not loaded")
	}
	const detail = "the pn533 kernel driver is loaded, and keeps ACR122U readers from pcscd"
	if readerMissing {
		return failure(checkPN533, noTag(detail), pcsc.PN533Cure)
	}
	return warning(checkPN533, detail, "if a reader is missing, "+pcsc.PN533Cure)
}

func names(readers []pcsc.Reader) string {
	list := make([]string, len(readers))
	for i, r := range readers {
		list[i] = strconv.Quote(r.Name)
	}
	return strings.Join(list, ", ")
}
