package ledger

import (
	"bufio"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/tagid"
	"github.com/rfidctl/rfidctl/internal/testkit/pgtest"
)

func sequence(n int) []tagid.ID {
	ids := make([]tagid.ID, n)
	for i := range ids {
		ids[i] = binary.BigEndian.AppendUint32([]byte("\x30\x74\x25\x7b\xf7\x19\x4e\x40"), uint32(i))
	}
	return ids
}

func load(t testing.TB, l *Ledger, ids []tagid.ID) *List {
	t.Helper()
	list, err := l.Load(ctx, ids)
	must(t, err)
	return list
}

func bind(t testing.TB, list *List, marker string) Draw {
	t.Helper()
	draw, err := list.Bind(ctx, []byte(marker))
	must(t, err)
	return draw
}

func summary(t testing.TB, list *List) Summary {
	t.Helper()
	sum, err := list.Summary(ctx)
	must(t, err)
	return sum
}

// provision does for one tag what a line does.
func provision(list *List, marker string) (Draw, error) {
	draw, err := list.Bind(ctx, []byte(marker))
	if err == nil {
		_, err = list.ledger.Finish(ctx, draw.ID, taken(marker), installed, shipped)
	}
	return draw, err
}

func testDrawing(t *testing.T, location string) {
	l, ids := open(t, location, "a"), sequence(2)
	list, other := load(t, l, ids), load(t, open(t, location, "a"), ids)
	first := Draw{0, ids[0], Bound, []byte("m")}
	equal(t, bind(t, list, "m"), first)
	equal(t, bind(t, other, "m"), first)
	equal(t, summary(t, other), Summary{Free: 1, Bound: 1, Unfinished: []Draw{first}})
	_, err := l.Finish(ctx, ids[1], taken("m"))
	equal(t, errors.Is(err, ErrNotBound), true)

	for range 2 {
		_, err := provision(other, "m")
		must(t, err)
	}
	equal(t, story(t, l, ids[0]), "shipped: taken installed shipped")
	for i, want := range []Draw{{0, ids[0], Done, []byte("m")}, {1, ids[1], Free, nil}, {}} {
		got, listed, err := list.Lookup(ctx, sequence(3)[i])
		must(t, err)
		equal(t, got, want)
		equal(t, listed, want.ID != nil)
	}

	equal(t, bind(t, list, "n").Position, 1)
	_, err = other.Bind(ctx, []byte("o"))
	equal(t, errors.Is(err, ErrExhausted), true)
	equal(t, bind(t, load(t, l, ids), "m").State, Done)
	_, err = l.Load(ctx, []tagid.ID{{1}, {1}})
	wantError(t, err, fault.Input, "twice")
}

func testUsedIDs(t *testing.T, location string) {
	l, ids := open(t, location, "a"), sequence(4)
	list := load(t, l, ids)
	record(t, l, ids[0], taken("single"), Event{Kind: Relinquished})
	equal(t, bind(t, load(t, l, ids[1:2]), "m").ID, ids[1])
	equal(t, bind(t, list, "n").ID, ids[2])
	equal(t, bind(t, list, "m").Position, 1)
	_, err := load(t, l, ids[3:]).Bind(ctx, []byte("m"))
	equal(t, errors.Is(err, ErrOtherList), true)

	equal(t, record(t, l, ids[1], taken("m")), false)
	equal(t, record(t, l, ids[2], taken("another tag")), true)
	must(t, l.Release(ctx, ids[2]))
	equal(t, summary(t, list), Summary{Free: 1, Bound: 1, Used: 2, Unfinished: []Draw{{1, ids[1], Bound, []byte("m")}}})
}

func testRelease(t *testing.T, location string) {
	l, ids := open(t, location, "a"), sequence(2)
	list := load(t, l, ids)
	bind(t, list, "destroyed")
	_, err := provision(list, "good")
	must(t, err)
	must(t, l.Release(ctx, ids[0]))
	for _, id := range ids {
		equal(t, errors.Is(l.Release(ctx, id), ErrNotBound), true)
	}
	equal(t, summary(t, list), Summary{Free: 1, Done: 1})
	equal(t, bind(t, list, "spare").ID, ids[0])
}

// Lines race on two lists of the same ids, and every marker is bound by two of them at once.
func testParallelDrawing(t *testing.T, location string) {
	const n = 240
	ids := sequence(n)
	var wg sync.WaitGroup
	var markers sync.Map // by id
	for line := range 4 {
		l := open(t, location, "a")
		wg.Go(func() {
			list, err := l.Load(ctx, append(ids[line%2:n:n], ids[:line%2]...))
			if err != nil {
				t.Error(err)
				return
			}
			for reader := range 3 {
				wg.Go(func() {
					for i := range n / 6 {
						marker := fmt.Sprint(line/2, reader, i)
						draw, err := provision(list, marker)
						if first, _ := markers.LoadOrStore(draw.ID.String(), marker); err != nil || first != marker {
							t.Errorf("id %s went to %s and %s: %v", draw.ID, first, marker, err)
						}
					}
				})
			}
		})
	}
	wg.Wait()
	wantAllDone(t, open(t, location, "a"), ids)
}

// Lines that bind one marker at once all get its id, even the last of a list.
func testLastID(t *testing.T, location string) {
	l := open(t, location, "a")
	for _, id := range sequence(100) {
		list := load(t, l, []tagid.ID{id})
		var wg sync.WaitGroup
		for range 6 {
			wg.Go(func() {
				if draw, err := list.Bind(ctx, id); draw.ID.String() != id.String() {
					t.Errorf("got %v, %v; want %s", draw, err, id)
				}
			})
		}
		wg.Wait()
	}
}

func wantAllDone(t *testing.T, l *Ledger, ids []tagid.ID) {
	t.Helper()
	equal(t, summary(t, load(t, l, ids)), Summary{Done: len(ids)})
	for _, id := range ids {
		equal(t, story(t, l, id), "shipped: taken installed shipped")
	}
}

const killedListSize = 300

// TestMain lets the test binary stand in for a line, which prints the id of each of its tags.
func TestMain(m *testing.M) {
	location := os.Getenv("LEDGER_TEST_LOCATION")
	if location == "" {
		os.Exit(m.Run())
	}
	var list *List
	l, err := Open(ctx, location, []byte("a"))
	if err == nil {
		list, err = l.Load(ctx, sequence(killedListSize))
	}
	for i := 0; err == nil && i < killedListSize/2; i++ {
		var draw Draw
		marker := fmt.Sprint(os.Args[1], i)
		if draw, err = provision(list, marker); err == nil {
			fmt.Println(draw.ID, marker)
		}
	}
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
		os.Exit(1)
	}
}

func testKilledLines(t *testing.T, location string) {
	var wg sync.WaitGroup
	var markers sync.Map // by id
	for _, line := range []string{"x", "y"} {
		wg.Go(func() {
			for _, killAfter := range []int{1, 30, 70, -1} {
				cmd := exec.Command(os.Args[0], line)
				cmd.Env, cmd.Stderr = append(os.Environ(), "LEDGER_TEST_LOCATION="+location), os.Stderr
				out, _ := cmd.StdoutPipe()
				if err := cmd.Start(); err != nil {
					t.Error(err)
					return
				}
				for n, lines := 1, bufio.NewScanner(out); lines.Scan(); n++ {
					id, marker, _ := strings.Cut(lines.Text(), " ")
					if first, _ := markers.LoadOrStore(id, marker); first != marker {
						t.Errorf("id %s went to %s and %s", id, first, marker)
					}
					if n == killAfter {
						_ = cmd.Process.Kill()
					}
				}
				if err := cmd.Wait(); err != nil && killAfter < 0 {
					t.Error(err)
				}
			}
		})
	}
	wg.Wait()
	wantAllDone(t, open(t, location, "a"), sequence(killedListSize))
}

// A row that a dying line holds is passed over, and drawn in the end.
func testLockedRow(t *testing.T, location string) {
	list, dying := load(t, open(t, location, "a"), sequence(2)), load(t, open(t, location, "a"), sequence(2))
	tx, err := dying.ledger.db.Begin()
	must(t, err)
	_, err = dying.tryBind(ctx, tx, []byte("lost"), dying.ledger.lockFreeRow)
	must(t, err)
	equal(t, bind(t, list, "m").Position, 1)
	time.AfterFunc(50*time.Millisecond, func() { _ = tx.Rollback() })
	equal(t, bind(t, list, "n").Position, 0)
}

// The queries made for each tag must search by their whole key, even if planned on empty tables.
func testQueryPlans(t *testing.T, location string) {
	l, b := open(t, location, "a"), []byte{1}
	explain := "EXPLAIN QUERY PLAN "
	if l.lockFreeRow != "" {
		explain = "EXPLAIN "
	}
	for query, args := range map[string][]any{
		selectByMarker:                {b, b},
		selectByID:                    {b, b},
		selectFreeRow + l.lockFreeRow: {b, b, 0},
		selectStay:                    {b, b, 0},
		saveEntry:                     {b, b, "", false, 0, 0, b, false},
	} {
		var plan string
		scan := func(rows *sql.Rows) error {
			columns, _ := rows.Columns()
			var step string // the last column
			err := rows.Scan([]any{new(any), new(any), new(any), &step}[4-len(columns):]...)
			plan += step + "\n"
			return err
		}
		must(t, l.read(ctx, l.timeout, func(ctx context.Context, tx *sql.Tx) error {
			return eachRow(ctx, tx, scan, explain+query, args...)
		}))
		for _, bad := range []string{"SCAN", "TEMP B-TREE", "(domain=?)", "Seq Scan", "Sort", "Filter: (marker", "Filter: (id", "hashed"} {
			if plan == "" || strings.Contains(plan, bad) {
				t.Errorf("%s\nhas %q in its plan:\n%s", query, bad, plan)
			}
		}
	}
}

// BenchmarkDraw provisions a whole list, so run it with -benchtime 1x.
func BenchmarkDraw(b *testing.B) {
	for _, database := range []string{"sqlite", "postgres"} {
		for _, n := range []int{10_000, 100_000} {
			b.Run(fmt.Sprint(database, "/", n), func(b *testing.B) {
				location := filepath.Join(b.TempDir(), "ledger.db")
				if database == "postgres" {
					location = pgtest.Start(b).URL
				}
				for round := 0; b.Loop(); round++ {
					l, start := open(b, location, fmt.Sprint(round)), time.Now()
					list := load(b, l, sequence(n))
					b.ReportMetric(time.Since(start).Seconds(), "s/load")
					start = time.Now()
					for i := range uint64(n) {
						_, err := provision(list, fmt.Sprintf("%016x", i*0x9e3779b97f4a7c15)) // scattered, as random markers are
						must(b, err)
					}
					b.ReportMetric(time.Since(start).Seconds()*1000/float64(n), "ms/tag")
					start = time.Now()
					equal(b, summary(b, list), Summary{Done: n})
					b.ReportMetric(time.Since(start).Seconds(), "s/summary")
				}
			})
		}
	}
}

func BenchmarkOpenSQLite(b *testing.B) {
	location := filepath.Join(b.TempDir(), "ledger.db")
	must(b, open(b, location, "a").Close())
	for b.Loop() {
		must(b, open(b, location, "a").Close())
	}
}
