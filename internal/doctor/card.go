package doctor

import (
	"context"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	gp "github.com/rfidctl/rfidctl/internal/card/globalplatform"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A card is a connection to a card on a reader.
type card interface {
	apdu.Transport
	PowerCycle() error
}

func noTag(message string) error { return fault.New(fault.NoTag, "%s", message) }

// unreachable is the findings for a card that cannot be examined.
func unreachable(err error) Report {
	return append(Report{failure(checkCard, err, cureReplug)}, skipped(after(checkCard), checkApplet, checkUID, checkSerial)...)
}

// examineCards examines each card on the readers. Beside a working tag, other cards are no failure:
// a security key or a SAM is often plugged in for good.
func (m machine) examineCards(ctx context.Context, readers []pcsc.Reader, o Options) Report {
	var good, others Report
	count := 0
	for _, reader := range readers {
		if !reader.Present {
			continue
		}
		found := m.examineCard(ctx, reader, o).on(reader.Name)
		if found.Err() != nil {
			others = append(others, found...)
			continue
		}
		good = append(good, found...)
		count++
	}
	switch {
	case count == 0 && len(others) == 0:
		return unreachable(pcsc.ErrNoCard)
	case count == 0:
		return others
	case count > 1 && !o.CardReport:
		good = append(good, warning(checkCard, "more than one reader holds a tag", "name one reader, or leave only one tag on the readers"))
	}
	for _, f := range others {
		if f.Status == Failed {
			good = append(good, skipped("another card, passed over: "+f.Detail, checkCard).on(f.Reader)...)
		}
	}
	return good
}

// examineCard looks at one card. The privacy checks cut its power, which would log another program
// out of its own card, so a card without the applet gets them only if it was asked for.
func (m machine) examineCard(ctx context.Context, reader pcsc.Reader, o Options) Report {
	askedFor := o.Reader != "" || (o.CardReport && !pcsc.IsEquipment(reader.Name))
	var selected error
	c, err := m.connect(ctx, pcsc.Options{Name: reader.Name, Select: func(t apdu.Transport) error {
		selected = session.Select(t)
		if errors.Is(selected, apdu.ErrRemoved) || (foreign(selected) && !askedFor) {
			return selected
		}
		return nil
	}})
	present := ok(checkCard, "a card with ATR %X", reader.ATR)
	if errors.Is(err, pcsc.ErrForeign) {
		why := "a card without the applet is checked only if its reader is named"
		if askedFor {
			why = "this card takes no ISO 7816 commands"
		}
		return append(Report{present, failure(checkApplet, err, cureReplug)}, skipped(why, checkUID, checkSerial)...)
	}
	if err != nil {
		return unreachable(err)
	}
	defer c.Close()

	found := applet(c, selected, o) // before the power is cut, which deselects it
	uid := examineUID(c, reader.ATR)
	r := Report{present, found, uid}
	if uid.Status == Failed {
		return append(r, skipped(after(checkUID), checkSerial)...)
	}
	return append(r, examineManager(c, selected, o)...)
}

// examineManager makes the checks that ask the card manager. selected is how the applet's SELECT went.
func examineManager(t apdu.Transport, selected error, o Options) Report {
	manager, err := gp.Select(t)
	if err != nil && !errors.Is(err, gp.ErrNoManager) {
		return Report{failure(checkSerial, err, cureReplug)}
	}
	serial := examineSerial(manager)
	if !o.CardReport || serial.Status == Failed {
		return Report{serial}
	}
	return append(Report{serial}, describe(manager, !foreign(selected))...)
}

func foreign(selected error) bool { return errors.As(selected, new(apdu.Status)) }

// applet judges the outcome of SELECT.
func applet(t apdu.Transport, selected error, o Options) Finding {
	switch {
	case selected == nil:
		return appletVersion(t)
	case !foreign(selected):
		return failure(checkApplet, selected, cureReplug)
	case o.CardReport:
		return skip(checkApplet, "the card has no rfidctl applet yet")
	}
	return failure(checkApplet, pcsc.ErrForeign, cureReplug)
}

// appletVersion asks the applet, whose answer to SELECT is the same in each version.
func appletVersion(t apdu.Transport) Finding {
	version, err := session.AskVersion(t)
	if err != nil {
		return failure(checkApplet, err, cureReplug)
	}
	if version == 1 {
		return ok(checkApplet, "the rfidctl applet, version 1, which lacks some features of version 2")
	}
	return ok(checkApplet, "the rfidctl applet, version %d", version)
}

func examineMock(o Options) Report {
	r := skipped("a mock tag needs no PC/SC", checkLibrary, checkService, checkPolkit, checkPN533, checkReaders)
	tag, err := o.Mock()
	if err != nil {
		return slices.Concat(r, unreachable(err))
	}
	defer tag.Close()
	selected := session.Select(tag)
	r = append(r, ok(checkCard, "%s", o.Reader), applet(tag, selected, o))
	if _, err := gp.Select(tag); err != nil && !o.CardReport {
		return append(r, skipped("a mock tag has no radio and no card manager", checkUID, checkSerial)...)
	}
	return slices.Concat(r, skipped("a mock card has no radio", checkUID), examineManager(tag, selected, o))
}

// on names the reader that the findings concern.
func (r Report) on(reader string) Report {
	for i := range r {
		r[i].Reader = reader
	}
	return r
}
