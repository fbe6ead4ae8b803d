package batch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"strings"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/domain"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/store/ledger"
	"github.com/rfidctl/rfidctl/internal/tag/class"
	"github.com/rfidctl/rfidctl/internal/tag/session"
	"github.com/rfidctl/rfidctl/internal/testkit/scratch"
	"github.com/rfidctl/rfidctl/keystore"
)

var ctx = context.Background()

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

func wantError(t testing.TB, err error, part string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), part) {
		t.Fatalf("got error %v, want one with %q", err, part)
	}
}

// A party is a domain with its ledger.
type party struct {
	*domain.Domain
	ledger *ledger.Ledger
}

// A world is a factory that makes the classes retail and service, and a shop that it ships to.
type world struct {
	t             testing.TB
	dir           string
	factory, shop party
	lists         int
}

func newWorld(t testing.TB) *world {
	w := &world{t: t, dir: scratch.Dir(t)}
	w.factory, w.shop = w.newParty("factory"), w.newParty("shop")
	w.introduce(w.factory, w.shop)
	w.introduce(w.shop, w.factory)
	for _, name := range []string{"retail", "service"} {
		definition, err := class.Load("../../configs/classes/" + name + ".yaml")
		must(t, err)
		_, err = w.factory.CreateClass(definition)
		must(t, err)
	}
	return w
}

func (w *world) path(name string) string { return filepath.Join(w.dir, name) }

func (w *world) write(name, content string) string {
	must(w.t, os.WriteFile(w.path(name), []byte(content), 0o600))
	return w.path(name)
}

func (w *world) newParty(name string) party {
	identity, err := keystore.NewIdentity()
	must(w.t, err)
	lock, err := keystore.Identity(identity)
	must(w.t, err)
	contents, err := keystore.NewDomain(name)
	must(w.t, err)
	store, err := keystore.Create(w.path(name), lock, contents)
	must(w.t, err)
	d, err := domain.New(store)
	must(w.t, err)
	return w.withLedger(d, w.path(name+".ledger"))
}

func (w *world) withLedger(d *domain.Domain, location string) party {
	id := d.ID()
	l, err := ledger.Open(ctx, location, id[:])
	must(w.t, err)
	w.t.Cleanup(func() { l.Close() })
	return party{d, l}
}

func (w *world) introduce(who, to party) {
	card, err := who.CardFile()
	must(w.t, err)
	files, err := domain.Read(w.write("card", string(card)))
	must(w.t, err)
	_, err = to.Import([]domain.Input{{Name: "card", File: files[0]}}, domain.ImportOptions{})
	must(w.t, err)
}

// newList returns a list of n ids that no earlier list had. Each row's values repeat its id.
func (w *world) newList(n int) (list string, ids []tagid.ID) {
	w.lists++
	var csv strings.Builder
	csv.WriteString("id,retail.sku,retail.price,service.serial\n")
	for i := range n {
		id := tagid.ID{0xab, byte(w.lists >> 8), byte(w.lists), byte(i >> 16), byte(i >> 8), byte(i)}
		ids = append(ids, id)
		fmt.Fprintf(&csv, "%s,sku-%[1]s,,sn-%[1]s\n", id)
	}
	return csv.String(), ids
}

func (w *world) shipment() *domain.Outgoing {
	shop, err := w.factory.Resolve("shop")
	must(w.t, err)
	shipment, err := w.factory.Transferring(w.path("shipment"), shop)
	must(w.t, err)
	return shipment
}

// provision makes the job afresh, as a new run of the command would.
func (w *world) provision(list string, shipment *domain.Outgoing) *Provision {
	plan, err := NewPlan(w.factory.Domain, idlist.Source{Name: "ids.csv", Content: list}, []string{"retail", "service"})
	must(w.t, err)
	job, err := NewProvision(ctx, plan, w.factory.ledger, shipment)
	must(w.t, err)
	return job
}

func (w *world) transfer() Job {
	job, err := NewTransfer(w.factory.Domain, w.factory.ledger, w.shipment())
	must(w.t, err)
	return job
}

func (w *world) claim(p party, newID bool) Job {
	h, err := p.Incoming(w.path("shipment"), false)
	must(w.t, err)
	return NewClaim(p.ledger, h, newID)
}

func (w *world) reencrypt() Job {
	job, err := NewReencrypt(w.factory.Domain)
	must(w.t, err)
	return job
}

// inTurn presents tags on one reader.
func inTurn(tags ...apdu.Transport) Source {
	return func(ctx context.Context, serve reader.Serve) error {
		for _, tag := range tags {
			if ctx.Err() == nil {
				serve("reader", tag, session.Select(tag))
			}
		}
		return nil
	}
}

// outcome is a finished run.
type outcome struct {
	Tally
	results  []Result
	statuses string
	err      error
}

func runLine(ctx context.Context, l Line) (o outcome) {
	also := l.Report
	l.Report = func(r Result, more bool) {
		o.results, o.statuses = append(o.results, r), strings.TrimSpace(o.statuses+" "+string(r.Status))
		if also != nil {
			also(r, more)
		}
	}
	o.Tally, o.err = l.Run(ctx)
	return o
}

func (p party) run(job Job, tags ...apdu.Transport) outcome {
	return runLine(ctx, Line{Domain: p.Domain, Job: job, Source: inTurn(tags...)})
}

func (o outcome) want(t testing.TB, statuses string) outcome {
	t.Helper()
	if o.err != nil || o.statuses != statuses {
		t.Fatalf("got %q and error %v, want %q; results: %+v", o.statuses, o.err, statuses, o.results)
	}
	return o
}

func (p party) tap(t testing.TB, tag apdu.Transport) *domain.Tap {
	t.Helper()
	must(t, session.Select(tag))
	return p.Tap(tag)
}

func (p party) info(t testing.TB, tag apdu.Transport) domain.Info {
	t.Helper()
	info, err := p.tap(t, tag).Info()
	must(t, err)
	return info
}

func (p party) story(t testing.TB, id tagid.ID) string {
	t.Helper()
	h, err := p.ledger.History(ctx, id)
	must(t, err)
	words := []string{string(h.State) + ":"}
	for _, e := range h.Events {
		words = append(words, string(e.Kind))
	}
	if h.Flagged {
		words = append(words, "FLAGGED")
	}
	return strings.Join(words, " ")
}

// wantProduct checks, on a tag that the factory owns, both of its entries and both objects.
func (w *world) wantProduct(t testing.TB, tag apdu.Transport, id tagid.ID) {
	t.Helper()
	tap := w.factory.tap(t, tag)
	member, err := tap.Identify()
	must(t, err)
	equal(t, member.ID, id.String())
	for name, want := range map[string]string{"retail": "sku-" + id.String(), "service": "sn-" + id.String()} {
		c, err := w.factory.Class(name)
		must(t, err)
		call, err := w.factory.NewCall(c, "read", nil)
		must(t, err)
		answer, err := tap.Call(call, "")
		must(t, err)
		if got := fmt.Sprint(answer.Result); !strings.Contains(got, want) {
			t.Fatalf("%s holds %s, want %s", name, got, want)
		}
	}
	equal(t, w.factory.info(t, tag).ID, id.String())
}
