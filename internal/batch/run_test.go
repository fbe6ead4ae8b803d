package batch

import (
	"context"
	"os"
	"slices"
	"sync"
	"testing"

	"github.com/rfidctl/rfidctl/internal/card/apdu"
	"github.com/rfidctl/rfidctl/internal/card/reader"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
	"github.com/rfidctl/rfidctl/internal/testkit/tagtest"
)

// meanwhile is a tag during whose nth APDU something else happens.
type meanwhile struct {
	apdu.Transport
	n      int
	happen func()
}

func (m *meanwhile) Transmit(command []byte) ([]byte, error) {
	if m.n--; m.n == 0 {
		m.happen()
	}
	return m.Transport.Transmit(command)
}

// atOnce presents each tag on a reader of its own.
func atOnce(tags []apdu.Transport) Source {
	return func(ctx context.Context, serve reader.Serve) error {
		var readers sync.WaitGroup
		for _, tag := range tags {
			readers.Go(func() { _ = inTurn(tag)(ctx, serve) })
		}
		readers.Wait()
		return nil
	}
}

// ownedIDs reads the tags themselves, and leaves out the unowned ones.
func (p party) ownedIDs(t *testing.T, tags []apdu.Transport) (ids []tagid.ID) {
	for _, tag := range tags {
		if info := p.info(t, tag); info.State != "unowned" {
			id, err := tagid.Parse(info.ID)
			must(t, err)
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, slices.Compare)
	return ids
}

func TestSeveralReaders(t *testing.T) {
	w, tags := newWorld(t), blanks(t, 30)
	list, ids := w.newList(20)
	limited := runLine(ctx, Line{Domain: w.factory.Domain, Job: w.provision(list, nil), Source: atOnce(tags), Limit: 7}).wantClean(t)
	equal(t, limited.Done, 7)
	equal(t, w.factory.ownedIDs(t, tags), ids[:7])
	rest := runLine(ctx, Line{Domain: w.factory.Domain, Job: w.provision(list, nil), Source: atOnce(tags)}).wantClean(t)
	equal(t, rest.Done, 13)
	equal(t, w.factory.ownedIDs(t, tags), ids)
}

func TestAnInterruptLetsTheTagInHandFinish(t *testing.T) {
	w, tags := newWorld(t), blanks(t, 2)
	list, ids := w.newList(2)
	interruptible, interrupt := context.WithCancel(ctx)
	defer interrupt()
	runLine(interruptible, Line{
		Domain: w.factory.Domain, Job: w.provision(list, nil), Source: inTurn(&meanwhile{tags[0], 2, interrupt}, tags[1]),
		Report: func(_ Result, more bool) { equal(t, more, false) },
	}).want(t, "done")
	equal(t, w.factory.ownedIDs(t, tags), ids[:1])
	w.factory.run(w.provision(list, nil), tags...).want(t, "already done")
}

func TestALostDatabaseStopsTheLine(t *testing.T) {
	server := pgtest.Start(t)
	w := newWorld(t)
	connect := func() {
		w.factory, w.shop = w.withLedger(w.factory.Domain, server.URL), w.withLedger(w.shop.Domain, server.URL)
	}
	connect()
	// The server stops during one APDU of the first tag, or for 1 while the line waits for that tag.
	lose := func(p party, job func() Job, at int, tags []apdu.Transport) {
		t.Helper()
		first, next := tagtest.Record(tags[0].(tagtest.Tag)), tagtest.Record(tags[1].(tagtest.Tag))
		o := p.run(job(), &meanwhile{first, at, server.Stop}, next)
		wantError(t, o.err, "cannot use ledger")
		equal(t, o.Done, 0)
		equal(t, len(next.Log), 0)
		equal(t, len(first.Log) == 1, at == 1)
		server.Restart(t)
		connect()
		p.run(job(), tags...).wantClean(t)
	}
	for _, at := range []int{1, apduOwn, apduRename} {
		list, ids := w.newList(2)
		tags := blanks(t, 2)
		lose(w.factory, func() Job { return w.provision(list, nil) }, at, tags)
		equal(t, w.factory.ownedIDs(t, tags), ids)
		if at == apduOwn {
			lose(w.factory, w.transfer, 5, tags)
			lose(w.shop, func() Job { return w.claim(w.shop, false) }, 5, tags)
			for _, id := range ids {
				equal(t, w.factory.story(t, id), "shipped: taken installed installed shipped")
				equal(t, w.shop.story(t, id), "owned: claimed")
			}
		}
	}
}

func TestARemovedLedgerFileStopsTheLine(t *testing.T) {
	w := newWorld(t)
	list, _ := w.newList(2)
	o := runLine(ctx, Line{
		Domain: w.factory.Domain, Job: w.provision(list, nil), Source: inTurn(blanks(t, 2)...),
		Report: func(Result, bool) { must(t, os.Remove(w.path("factory.ledger"))) },
	})
	wantError(t, o.err, "moved or removed")
	equal(t, o.statuses, "done")
}
