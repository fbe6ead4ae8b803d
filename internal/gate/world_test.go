package gate

import (
	"bytes"
	"encoding/binary"
	"os"
	"path/filepath"
	"reflect"
	"strconv"
	"strings"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/envelope"
	"github.com/rfidctl/rfidctl/internal/store/journal"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
	"github.com/rfidctl/rfidctl/keystore"
)

// callAPDU is the place of a tap's first CALL after SELECT: HELLO, AUTH, CALL.
const callAPDU = 3

// opening is the balance with which each band starts.
const opening = 1_000_000

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Fatalf("got %+v, want %+v", got, want)
	}
}

// A venue is a domain with the classes purse and ticket, and a clock that only the test moves.
type venue struct {
	t      testing.TB
	dir    string
	kind   tagtest.Kind
	now    time.Time
	office *domain.Domain
	bands  int
}

const classes = `{name: purse, fields: {balance: {type: uint, size: 4}}, methods: {balance: [{return: [balance]}],
	top-up: [{add: {balance: $amount}}, {return: [balance]}], pay: [{subtract: {balance: $amount}}, {return: [balance]}]}}
---
{name: ticket, fields: {used: {type: bool}}, methods: {admit: [{require: {used: false}}, {set: {used: true}}]}}`

func newVenue(t testing.TB, kind tagtest.Kind) *venue {
	v := &venue{t: t, dir: t.TempDir(), kind: kind, now: time.Date(2031, 7, 4, 12, 0, 0, 0, time.UTC)}
	v.office = v.newStore("office", keystore.NewDomain)
	for source := range strings.SplitSeq(classes, "---") {
		definition, err := class.Parse("class", source)
		must(t, err)
		_, err = v.office.CreateClass(definition)
		must(t, err)
	}
	return v
}

func (v *venue) clock() time.Time { return v.now }

func (v *venue) wait(d time.Duration) { v.now = v.now.Add(d) }

// newStore makes the key store NAME, with its identity in NAME.key.
func (v *venue) newStore(name string, create func(string) (*keystore.Contents, error)) *domain.Domain {
	path := filepath.Join(v.dir, name)
	identity, err := keystore.NewIdentity()
	must(v.t, err)
	must(v.t, os.WriteFile(path+".key", []byte(identity), 0o600))
	lock, err := keystore.Identity(identity)
	must(v.t, err)
	contents, err := create(name)
	must(v.t, err)
	store, err := keystore.Create(path, lock, contents)
	must(v.t, err)
	d, err := domain.New(store)
	must(v.t, err)
	d.Now = v.clock
	return d
}

func (v *venue) inputs(files ...[]byte) (inputs []domain.Input) {
	envelopes, err := envelope.Parse(string(bytes.Join(files, nil)))
	must(v.t, err)
	for _, file := range envelopes {
		inputs = append(inputs, domain.Input{Name: "file", File: file})
	}
	return inputs
}

// newTill enrols a station that may call everything, and opens its journal.
func (v *venue) newTill(name string) Till {
	d := v.newStore(name, keystore.NewStation)
	card, err := d.Store().Contents().Card()
	must(v.t, err)
	_, err = v.office.AddStation(card)
	must(v.t, err)
	permits := []string{"purse.pay", "purse.top-up", "purse.balance", "ticket.admit"}
	_, keys, err := v.office.ExportStation(name, permits, protocol.TimeOf(v.now.AddDate(0, 0, 30)))
	must(v.t, err)
	officeCard, err := v.office.CardFile()
	must(v.t, err)
	_, err = d.Import(v.inputs(officeCard, keys), domain.ImportOptions{})
	must(v.t, err)
	return Till{Domain: d, Journal: v.journalOf(d)}
}

func (v *venue) journalOf(d *domain.Domain) *journal.Journal {
	j, err := journal.Open(BesideStore(d, ".journal"), selfOf(d).ID.String())
	must(v.t, err)
	v.t.Cleanup(func() { j.Close() })
	return j
}

// A band is a tag with a purse and a ticket.
type band struct {
	tagtest.Tag
	id tagid.ID
}

func (v *venue) newBand() band {
	v.bands++
	b := band{v.kind.New(v.t), binary.BigEndian.AppendUint32([]byte{0xba}, uint32(v.bands))}
	tap := v.office.Tap(v.selected(b))
	tap.Untracked = true
	defer tap.Stop()
	_, err := tap.Take(b.id)
	must(v.t, err)
	for name, values := range map[string][]class.Assignment{"purse": {{Name: "balance", Value: strconv.Itoa(opening)}}, "ticket": nil} {
		c, err := v.office.Class(name)
		must(v.t, err)
		image, err := v.office.NewObject(c, values)
		must(v.t, err)
		_, err = tap.Install(image)
		must(v.t, err)
	}
	return b
}

func (v *venue) selected(b band) apdu.Transport {
	must(v.t, session.Select(b.Tag))
	return b.Tag
}

// torn presents a band that leaves at an APDU, before or after it has run that.
func (v *venue) torn(b band, at int, after bool) apdu.Transport {
	v.selected(b)
	if v.kind == tagtest.AppletV1 {
		at++ // it turns down the first HELLO, which is of version 2
	}
	return &tagtest.Cut{Tag: b.Tag, At: at, After: after}
}

// request takes CLASS.METHOD and then its arguments.
func (v *venue) request(till Till, id, call string) Request {
	words := strings.Fields(call)
	c, method, err := till.Domain.SplitMethod(words[0])
	must(v.t, err)
	request, err := NewRequest(till.Domain, c, method, words[1:], id)
	must(v.t, err)
	return request
}

func (v *venue) send(till Till, tag apdu.Transport, request Request) (Sale, error) {
	tap := till.Domain.Tap(tag)
	defer tap.Stop()
	return till.Call(tap, "pad", request, nil)
}

// sell makes a call that must succeed.
func (v *venue) sell(till Till, b band, id, call string) Sale {
	v.t.Helper()
	sale, err := v.send(till, v.selected(b), v.request(till, id, call))
	must(v.t, err)
	return sale
}

// tear makes a call that the band leaves in the middle of.
func (v *venue) tear(till Till, b band, request Request, applied bool) {
	v.t.Helper()
	_, err := v.send(till, v.torn(b, callAPDU, applied), request)
	equal(v.t, fault.KindOf(err), fault.Torn)
}

// spent reads from the band itself how much it has paid.
func (v *venue) spent(b band) int {
	return opening - int(v.sell(Till{Domain: v.office}, b, "", "purse.balance").Result[0].Value.(uint64))
}

func (v *venue) entries(j *journal.Journal, filter journal.Filter) (entries []journal.Entry) {
	must(v.t, j.Each(filter, func(e journal.Entry) error {
		entries = append(entries, e)
		return nil
	}))
	return entries
}

// statuses lists a journal's calls as "ok, torn forgotten, ...".
func (v *venue) statuses(j *journal.Journal) string {
	var words []string
	for _, e := range v.entries(j, journal.Filter{}) {
		words = append(words, strings.TrimSpace(string(e.Status)+" "+string(e.Reason)))
	}
	return strings.Join(words, ", ")
}

// collect imports each till's journal into the office's.
func (v *venue) collect(books *journal.Journal, tills ...Till) {
	for _, till := range tills {
		file, _, err := Export(till.Domain, till.Journal)
		must(v.t, err)
		exports, err := CheckExports(v.office, v.inputs(file), false)
		must(v.t, err)
		_, err = books.Merge(exports[0].Entries())
		must(v.t, err)
	}
}

// takings returns, by station, the sum of the amounts paid.
func (v *venue) takings(j *journal.Journal) map[string]int {
	totals, err := j.Totals(journal.Filter{})
	must(v.t, err)
	takings := map[string]int{}
	for _, total := range totals {
		if total.Method == "pay" && total.Count > 0 {
			takings[total.Station] = int(total.Sums["amount"].Int64())
		}
	}
	return takings
}
