package journal

import (
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func open(t *testing.T, path string) *Journal {
	t.Helper()
	j, err := Open(path, "b0")
	must(t, err)
	t.Cleanup(func() { j.Close() })
	return j
}

var noon = time.Date(2031, 7, 4, 12, 0, 0, 0, time.UTC)

// record adds a payment, with this status.
func record(j *Journal, tag string, at time.Time, amount string, status Status) error {
	entry := Entry{Time: at, Station: "Bar", Tag: tag, Method: "pay", Arguments: []byte(`{"note":"7","amount":` + amount + `}`)}
	if err := j.Begin(&entry); err != nil {
		return err
	}
	return j.Finish(entry, Outcome{Status: status})
}

func TestTotalsAndFilters(t *testing.T) {
	j := open(t, filepath.Join(t.TempDir(), "j"))
	const largest = "18446744073709551615"
	must(t, record(j, "0a", noon, largest, OK))
	must(t, record(j, "0a", noon, largest, OK))
	must(t, record(j, "0b", noon.Add(time.Hour), "1", OK))
	must(t, record(j, "0b", noon, "7", Refused))
	must(t, record(j, "0c", noon, "9", Torn))
	for filter, want := range map[Filter]string{
		{}:                             "3 map[amount:36893488147419103231] 1 1",
		{Tag: "0b", Station: "bar"}:    "1 map[amount:1] 1 0",
		{Since: noon.Add(time.Hour)}:   "1 map[amount:1] 0 0",
		{Before: noon.Add(time.Hour)}:  "2 map[amount:36893488147419103230] 1 1",
		{Station: "bar' OR true OR '"}: "",
	} {
		totals, err := j.Totals(filter)
		must(t, err)
		got := ""
		for _, total := range totals {
			got += fmt.Sprint(total.Count, total.Sums, total.Refused, total.Torn)
		}
		if got != want {
			t.Errorf("%+v: got %s, want %s", filter, got, want)
		}
	}
}

func TestPruneLeavesNoTrace(t *testing.T) {
	path := filepath.Join(t.TempDir(), "j")
	j, running := open(t, path), open(t, path)
	must(t, record(running, "5ec2e7", noon, "1", OK))
	must(t, record(running, "70a4", noon, "1", Torn))
	pruned, err := j.Prune(Filter{}, false)
	must(t, err)
	var stored []byte
	for _, suffix := range []string{"", "-wal"} {
		content, err := os.ReadFile(path + suffix)
		must(t, err)
		stored = append(stored, content...)
	}
	if pruned != 1 || bytes.Contains(stored, []byte("5ec2e7")) || !bytes.Contains(stored, []byte("70a4")) {
		t.Errorf("pruned %d, and the file has the wrong tags", pruned)
	}
	if !IsJournal(stored) {
		t.Error("the file is not known for a journal")
	}
}

func TestManyMakeAndWriteOneJournal(t *testing.T) {
	path := filepath.Join(t.TempDir(), "j")
	var tills sync.WaitGroup
	for range 8 {
		tills.Go(func() {
			j, err := Open(path, "b0")
			if err != nil {
				t.Error(err)
				return
			}
			defer j.Close()
			if err := record(j, "0a", noon, "1", OK); err != nil {
				t.Error(err)
			}
		})
	}
	tills.Wait()
	n, err := open(t, path).Count(Filter{Status: OK})
	if err != nil || n != 8 {
		t.Errorf("%d calls, %v", n, err)
	}
	info, err := os.Stat(path)
	must(t, err)
	if runtime.GOOS != "windows" && info.Mode().Perm() != 0o600 {
		t.Errorf("its mode is %v", info.Mode())
	}
}

func TestOtherFilesAreLeftAlone(t *testing.T) {
	edited := func(statement string) func(string) {
		return func(path string) {
			j := open(t, path)
			_, err := j.db.Exec(statement)
			must(t, err)
			must(t, j.Close())
		}
	}
	written := func(content string) func(string) {
		return func(path string) { must(t, os.WriteFile(path, []byte(content), 0o600)) }
	}
	for name, c := range map[string]struct {
		prepare func(path string)
		want    fault.Reason
	}{
		"one byte":          {written("x"), ReasonForeign},
		"text":              {written(strings.Repeat("not a database\n", 20)), ReasonForeign},
		"another database":  {edited(`PRAGMA application_id = 0`), ReasonForeign},
		"another station's": {edited(`UPDATE owner SET id = 'c0'`), ReasonForeign},
		"newer":             {edited(`PRAGMA user_version = 2`), fault.ReasonNewerFormat},
	} {
		path := filepath.Join(t.TempDir(), "j")
		c.prepare(path)
		before, err := os.ReadFile(path)
		must(t, err)
		_, openErr := Open(path, "b0")
		after, err := os.ReadFile(path)
		must(t, err)
		if fault.ReasonOf(openErr) != c.want || !bytes.Equal(before, after) {
			t.Errorf("%s: %v", name, openErr)
		}
	}
}

func TestARemovedJournalTakesNoMoreCalls(t *testing.T) {
	path := filepath.Join(t.TempDir(), "j")
	j := open(t, path)
	if err := os.Remove(path); err != nil {
		return // Windows does not let an open file go
	}
	if err := record(j, "0a", noon, "1", OK); fault.ReasonOf(err) != ReasonUnusable {
		t.Errorf("got %v", err)
	}
}

// TestVersion1Opens reads a journal as version 1 wrote it. Never regenerate the file.
func TestVersion1Opens(t *testing.T) {
	dir := t.TempDir()
	must(t, os.CopyFS(dir, os.DirFS("testdata")))
	totals, err := open(t, filepath.Join(dir, "v1.sqlite")).Totals(Filter{})
	must(t, err)
	if len(totals) != 1 || totals[0].Sums["amount"].Int64() != 450 || totals[0].Torn != 1 {
		t.Errorf("got %+v", totals)
	}
}
