package gate

import (
	"encoding/json"
	"errors"
	"fmt"
	"iter"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// madeUp yields n payments of 5 by a station, to 20,000 tags in turn.
func madeUp(till Till, n int) iter.Seq2[journal.Entry, error] {
	self := selfOf(till.Domain)
	return func(yield func(journal.Entry, error) bool) {
		for i := range n {
			entry := journal.Entry{
				Key: fmt.Sprintf("%024x", i), Time: till.Domain.Now(), StationID: self.ID.String(), Station: self.Name, Reader: "ACS ACR1252 00 00",
				Tag: fmt.Sprintf("ba%08x", 1+i%20_000), ClassID: strings.Repeat("c1", 16), Class: "purse", Method: "pay",
				Arguments: []byte(`{"amount":5}`), RequestID: drawID(),
				Outcome: journal.Outcome{Status: journal.OK, Result: []byte(`{"balance":995}`)},
			}
			if !yield(entry, nil) {
				return
			}
		}
	}
}

func TestALongJournalTravelsInParts(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	till, books := v.newTill("bar"), v.journalOf(v.office)
	_, err := till.Journal.Merge(madeUp(till, 3000))
	must(t, err)
	v.collect(books, till, till)
	equal(t, v.entries(books, journal.Filter{}), v.entries(till.Journal, journal.Filter{}))

	export := func() []domain.Input {
		file, _, err := Export(till.Domain, till.Journal)
		must(t, err)
		return v.inputs(file)
	}
	parts, others := export(), export()
	equal(t, len(parts), 3)
	for _, broken := range [][]domain.Input{parts[:2], parts[1:], {parts[0], parts[2], parts[1]}, {parts[0], others[1], parts[2]}} {
		_, err := CheckExports(v.office, broken, false)
		equal(t, errors.Is(err, envelope.ErrDamaged), true)
	}

	equal(t, Supersedes(till.Journal, parts[0].File), true)
	_, err = till.Journal.Prune(journal.Filter{}, false)
	must(t, err)
	equal(t, Supersedes(till.Journal, parts[0].File), false)
}

func TestOnlyAStationsOwnCallsAreImported(t *testing.T) {
	v := newVenue(t, tagtest.Mock)
	bar, stranger := v.newTill("bar"), v.newStore("stranger", keystore.NewStation)
	officeCard, err := v.office.Store().Contents().Card()
	must(t, err)
	seal := func(from *domain.Domain, lines string) []domain.Input {
		file, err := envelope.New(envelope.Journal, from.Store().Contents(), officeCard, partLabel{Part: 1, Parts: 1}, pack([]byte(lines)))
		must(t, err)
		return v.inputs(file)
	}
	merge := func(books *journal.Journal, lines string) error {
		exports, err := CheckExports(v.office, seal(bar.Domain, lines), false)
		must(t, err)
		_, err = books.Merge(exports[0].Entries())
		return err
	}

	_, err = CheckExports(v.office, seal(stranger, soundLine), false)
	equal(t, fault.ReasonOf(err), ReasonUnknownStation)
	_, err = CheckExports(stranger, seal(bar.Domain, soundLine), false)
	equal(t, fault.KindOf(err), fault.Refused)

	books := v.journalOf(v.office)
	for _, bad := range []string{soundLine + "{}\n", strings.Repeat(soundLine, 20_000), strings.Replace(soundLine, `"ok"`, `"paid"`, 1)} {
		equal(t, errors.Is(merge(books, bad), envelope.ErrDamaged), true)
		equal(t, v.statuses(books), "")
	}
	must(t, merge(books, soundLine))
	must(t, merge(books, strings.Replace(soundLine, `"ok"`, `"refused"`, 1)))
	equal(t, v.takings(books), map[string]int{"bar": 5})
}

// soundLine claims to be another station's.
const soundLine = `{"key":"k","time":"2031-07-04T12:00:00Z","station":"grill","station_id":"00","id":"0a","method":"pay","arguments":{"amount":5},"status":"ok"}` + "\n"

// FuzzParseEntries checks that whatever is accepted can be stored, listed and added up.
func FuzzParseEntries(f *testing.F) {
	f.Add([]byte(soundLine))
	f.Fuzz(func(t *testing.T, lines []byte) {
		entries, err := parseEntries(lines)
		if err != nil {
			return
		}
		books, err := journal.Empty()
		must(t, err)
		defer books.Close()
		for _, entry := range entries {
			_, err = books.Merge(func(yield func(journal.Entry, error) bool) { yield(entry, nil) })
			must(t, err)
		}
		must(t, books.Each(journal.Filter{}, func(e journal.Entry) error {
			_, err := json.Marshal(e)
			return err
		}))
		_, err = books.Totals(journal.Filter{})
		must(t, err)
	})
}
