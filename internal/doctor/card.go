package doctor

import (
	"context"
	"errors"
	"slices"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/pcsc"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
)

// A card is a connection to a card on a reader.
type card interface {
	apdu.Transport
	PowerCycle() error
}

func noTag(message string) error { return fault.New(fault.NoTag, "%s", message) }

// examineCards examines each card on the readers. Beside a working tag, other cards are no failure:
// a security key or a SAM is often plugged in for good.
func (m machine) examineCards(ctx context.Context, readers []pcsc.Reader, named bool) Report {
	var tags, others Report
	count := 0
	for _, reader := range readers {
		if !reader.Present {
			continue
		}
		found := m.examineCard(ctx, reader, named).on(reader.Name)
		if found.Err() == nil {
			tags, count = append(tags, found...), count+1
		} else {
			others = append(others, found...)
		}
	}
	switch {
	case count == 0 && len(others) == 0:
		return append(Report{failure(checkCard, pcsc.ErrNoCard, cureReplug)}, skipped(after(checkCard), checkApplet, checkUID, checkSerial)...)
	case count == 0:
		return others
	case count > 1:
		tags = append(tags, warning(checkCard, "more than one reader holds a tag", "choose one with --reader, or leave only one tag on the readers"))
	}
	for _, f := range others {
		if f.Status == Failed {
			tags = append(tags, skipped("another card, passed over: "+f.Detail, checkCard).on(f.Reader)...)
		}
	}
	return tags
}

// examineCard looks at one card. The privacy checks cut its power, which would log another program
// out of its own card, so a card without the applet gets them only if its reader was named.
func (m machine) examineCard(ctx context.Context, reader pcsc.Reader, named bool) Report {
	var selected error
	c, err := m.connect(ctx, pcsc.Options{Name: reader.Name, Select: func(t apdu.Transport) error {
		selected = session.Select(t)
		if errors.Is(selected, apdu.ErrRemoved) || (foreign(selected) && !named) {
			return selected
		}
		return nil
	}})
	present := ok(checkCard, "a card with ATR %X", reader.ATR)
	switch {
	case errors.Is(err, pcsc.ErrForeign):
		why := "name its reader with --reader to check a card without the applet"
		if named {
			why = "this card takes no ISO 7816 commands"
		}
		return append(Report{present, applet(pcsc.ErrForeign)}, skipped(why, checkUID, checkSerial)...)
	case err != nil:
		return append(Report{failure(checkCard, err, cureReplug)}, skipped(after(checkCard), checkApplet, checkUID, checkSerial)...)
	}
	defer c.Close()
	r := Report{present, applet(selected), examineUID(c, reader.ATR)}
	if r[2].Status == Failed {
		return append(r, skipped(after(checkUID), checkSerial)...)
	}
	return append(r, examineSerial(c))
}

func foreign(selected error) bool { return errors.As(selected, new(apdu.Status)) }

// applet judges the outcome of SELECT.
func applet(selected error) Finding {
	switch {
	case selected == nil:
		return ok(checkApplet, "the rfidctl applet, protocol version %d", protocol.Version)
	case foreign(selected):
		selected = pcsc.ErrForeign
	}
	return failure(checkApplet, selected, cureReplug)
}

func examineMock(o Options) Report {
	r := skipped("a mock tag needs no PC/SC", checkLibrary, checkService, checkPolkit, checkPN533, checkReaders)
	tag, err := o.Mock()
	if err != nil {
		found := Report{failure(checkCard, err, "make a mock tag with `rfidctl mock new PATH`")}
		return slices.Concat(r, found, skipped(after(checkCard), checkApplet, checkUID, checkSerial))
	}
	defer tag.Close()
	found := Report{ok(checkCard, "%s", o.Reader), applet(session.Select(tag))}
	return slices.Concat(r, found, skipped("a mock tag has no radio and no card manager", checkUID, checkSerial))
}

// on names the reader that the findings concern.
func (r Report) on(reader string) Report {
	for i := range r {
		r[i].Reader = reader
	}
	return r
}
