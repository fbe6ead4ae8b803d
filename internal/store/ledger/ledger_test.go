package ledger

import (
	"context"
	"errors"
	"fmt"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/idlist"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
)

var (
	ctx  = context.Background()
	noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

	installed = Event{Kind: Installed, Time: noon, Class: "retail"}
	shipped   = Event{Kind: Shipped, Time: noon, PeerID: []byte{0x51}, PeerName: "shop", Handover: []byte{0x07}}
	takenBack = Event{Kind: TakenBack, Time: noon, Handover: []byte{0x07}}
)

func taken(key string) Event { return Event{Kind: Taken, Time: noon, Key: []byte(key)} }

func claimed(key string) Event {
	return Event{Kind: Claimed, Time: noon, PeerID: []byte{0xfa}, PeerName: "factory", Handover: []byte{0x01}, Key: []byte(key)}
}

// suite runs on both databases. Each test gets the location of an empty one.
var suite = map[string]func(t *testing.T, location string){
	"histories":           testHistories,
	"domains are apart":   testDomainsAreApart,
	"parallel first use":  testParallelFirstUse,
	"newer schema":        testNewerSchema,
	"export":              testExport,
	"requests":            testRequests,
	"paging":              testPaging,
	"drawing":             testDrawing,
	"used ids":            testUsedIDs,
	"release":             testRelease,
	"parallel drawing":    testParallelDrawing,
	"what is left":        testLeft,
	"the last id":         testLastID,
	"killed lines":        testKilledLines,
	"queries use indexes": testQueryPlans,
}

func TestSQLite(t *testing.T) {
	for name, test := range suite {
		t.Run(name, func(t *testing.T) { test(t, filepath.Join(t.TempDir(), "my ledger #1 100%.db")) })
	}
}

func TestPostgreSQL(t *testing.T) {
	server := pgtest.Start(t)
	for name, test := range suite {
		t.Run(name, func(t *testing.T) { test(t, server.NewDatabase(t)) })
	}
	t.Run("locked row", func(t *testing.T) { testLockedRow(t, server.NewDatabase(t)) })
	t.Run("two roles", func(t *testing.T) { testTwoRoles(t, server) })
	t.Run("two ledgers", func(t *testing.T) { testTwoLedgersInOneDatabase(t, server) })
	t.Run("causes", func(t *testing.T) { testCauses(t, server) })
	t.Run("pooled", func(t *testing.T) { testBehindPgBouncer(t, server) })
	t.Run("lost server", func(t *testing.T) { testLostServer(t, server) })
}

func must(t testing.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func equal[T any](t testing.TB, got, want T) {
	t.Helper()
	if !reflect.DeepEqual(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func open(t testing.TB, location, domain string) *Ledger {
	t.Helper()
	l, err := Open(ctx, location, []byte(domain))
	must(t, err)
	t.Cleanup(func() { l.Close() })
	return l
}

func record(t testing.TB, l *Ledger, id tagid.ID, events ...Event) bool {
	t.Helper()
	flagged, err := l.Record(ctx, id, events...)
	must(t, err)
	return flagged
}

// story gives an id's state and the kinds of its events, with a "!" on what is flagged.
func story(t testing.TB, l *Ledger, id tagid.ID) string {
	t.Helper()
	h, err := l.History(ctx, id)
	must(t, err)
	mark := map[bool]string{true: "!"}
	s := string(h.State) + mark[h.Flagged] + ":"
	for _, e := range h.Events {
		s += " " + string(e.Kind) + mark[e.Flagged]
	}
	return s
}

func testHistories(t *testing.T, location string) {
	l := open(t, location, "a")
	relinquished := Event{Kind: Relinquished}
	for i, c := range []struct {
		calls [][]Event
		want  string
	}{
		{[][]Event{{taken("k")}, {installed}, {shipped}}, "shipped: taken installed shipped"},
		{[][]Event{{taken("k"), installed, shipped}}, "shipped: taken installed shipped"},
		{[][]Event{{taken("k")}, {shipped}, {takenBack}, {shipped}, {takenBack}}, "owned: taken shipped taken-back shipped taken-back"},
		{[][]Event{{taken("k")}, {relinquished}, {taken("k")}}, "owned: taken relinquished taken"},
		{[][]Event{{claimed("k")}, {shipped}, {claimed("later")}}, "owned: claimed shipped claimed"},
		{[][]Event{{claimed("k")}, {takenBack}, {claimed("k")}}, "owned: claimed taken-back"},
		{[][]Event{{claimed("k")}, {claimed("twin")}}, "owned!: claimed claimed!"},
		{[][]Event{{claimed("k")}, {taken("twin")}, {shipped}}, "shipped!: claimed taken! shipped"},
		{[][]Event{{installed}}, "installed: installed"},
		{[][]Event{{installed}, {claimed("k")}}, "owned: installed claimed"},
	} {
		id := tagid.ID{byte(i)}
		for _, events := range c.calls {
			for range 2 { // as when a command is run again after a tear
				equal(t, record(t, l, id, events...), string(events[0].Key) == "twin")
			}
		}
		equal(t, story(t, l, id), c.want)
	}
	h, err := l.History(ctx, tagid.ID{0})
	must(t, err)
	equal(t, h.Events[1:], []Event{installed, shipped})

	id := tagid.ID{0, 0}
	if _, err := l.Record(ctx, id, taken("k"), Event{Kind: "seen"}); err == nil {
		t.Error("an unknown kind was recorded")
	}
	if _, err := l.History(ctx, id); !errors.Is(err, ErrUnknown) {
		t.Errorf("after a failed Record: %v", err)
	}
}

func testDomainsAreApart(t *testing.T, location string) {
	a, b := open(t, location, "a"), open(t, location, "b")
	ids := sequence(1)
	record(t, a, ids[0], taken("k"))
	equal(t, bind(t, load(t, b, ids), "m").ID, ids[0])
	equal(t, story(t, a, ids[0]), "owned: taken")
	equal(t, story(t, b, ids[0]), "provisioning:")
}

func testParallelFirstUse(t *testing.T, location string) {
	var wg sync.WaitGroup
	for i := range 8 {
		wg.Go(func() {
			l, err := Open(ctx, location, []byte("a"))
			if err == nil {
				defer l.Close()
				_, err = l.Record(ctx, tagid.ID{1}, claimed(fmt.Sprint(i%2)))
			}
			if err != nil {
				t.Error(err)
			}
		})
	}
	wg.Wait()
	equal(t, story(t, open(t, location, "a"), tagid.ID{1}), "owned!: claimed claimed!")
}

func testRequests(t *testing.T, location string) {
	ids := sequence(2)
	applied := func(domain, name, asked string, id tagid.ID) string {
		request, err := open(t, location, domain).Request(ctx, name, asked)
		must(t, err)
		done, err := request.Applied(ctx, id)
		isNew, noteErr := request.Note(ctx, id)
		must(t, noteErr)
		equal(t, isNew, !done && err == nil)
		return fmt.Sprint(done, err)
	}
	equal(t, applied("a", "credit", "5", ids[0]), "false <nil>")
	equal(t, applied("a", "credit", "6", ids[0]), fmt.Sprint(false, ErrOtherRequest))
	equal(t, applied("a", "credit", "5", ids[0]), "true <nil>")
	equal(t, applied("a", "credit", "5", ids[1]), "false <nil>")
	equal(t, applied("a", "refund", "5", ids[0]), "false <nil>")
	equal(t, applied("b", "credit", "5", ids[0]), "false <nil>")
}

func testNewerSchema(t *testing.T, location string) {
	_, err := open(t, location, "a").db.Exec(`UPDATE rfidctl_version SET version = version + 1`)
	must(t, err)
	_, err = Open(ctx, location, []byte("a"))
	wantError(t, err, fault.Input, "newer rfidctl")
}

func wantError(t *testing.T, err error, kind fault.Kind, part string) {
	t.Helper()
	advised := fault.HintOf(err) != "" || slices.Contains([]fault.Reason{ReasonNotALedger, ReasonUnknownID, ReasonNotAwaited}, fault.ReasonOf(err))
	if err == nil || fault.KindOf(err) != kind || !advised || !strings.Contains(err.Error(), part) {
		t.Errorf("got %v, want kind %d, a hint and %q", err, kind, part)
	}
}

func testExport(t *testing.T, location string) {
	l := open(t, location, "a")
	epc, err := tagid.Parse("3074257BF7194E4000001A85")
	must(t, err)
	ids := []tagid.ID{{0x00, 0x12}, {0x1e, 0x23}, epc}
	odd := claimed("k")
	odd.PeerName = "=1+1; @x,\"-2\x00\n"
	record(t, l, ids[0], odd)
	record(t, l, ids[1], taken("k"), shipped, takenBack)
	record(t, l, ids[2], taken("k"), installed, shipped)
	arrived, err := l.ArrivedUnder(ctx, shipped.Handover)
	must(t, err)
	equal(t, arrived, ids[1:2])

	var out strings.Builder
	must(t, l.Export(ctx, &out))
	equal(t, out.String(), strings.Join(exportHeader, ",")+`
0x0012,,owned,false,,claimed,2026-01-02T12:00:00Z,"'=1+1; '@x,""'-2\x00\n",0xfa,0x01,,,,,
0x1e23,,owned,false,,taken-back,2026-01-02T12:00:00Z,,,0x07,,,,,
0x3074257bf7194e4000001a85,urn:epc:tag:sgtin-96:3.0614141.812345.6789,shipped,false,retail,taken,2026-01-02T12:00:00Z,,,,shipped,2026-01-02T12:00:00Z,shop,0x51,0x07
`)
	list, err := idlist.Parse(idlist.Source{Name: "export", Content: out.String()}, idlist.Checks{})
	must(t, err)
	equal(t, list.IDs(), ids)
}

func testPaging(t *testing.T, location string) {
	l := open(t, location, "a")
	// Each id is followed by its own extension, the nearest id that a page's boundary could lose.
	ids := []tagid.ID{{0}}
	for _, id := range sequence(pageSize/2 + 5) {
		ids = append(ids, id, append(id[:len(id):len(id)], 0))
	}
	for _, id := range ids {
		record(t, l, id, taken("k"), installed)
	}
	var got []tagid.ID
	must(t, l.Each(ctx, func(h History) error {
		equal(t, len(h.Events), 2)
		got = append(got, h.ID)
		return l.Ping(ctx)
	}))
	equal(t, got, ids)
}
