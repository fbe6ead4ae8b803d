package witness

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/keystore"
)

func TestOnlyThisDomainsWholeFileIsAWitness(t *testing.T) {
	store, id := filepath.Join(t.TempDir(), "store"), keystore.NewID()
	if err := Change(store, id, func(w *Witness) { w.Progress = 7 }); err != nil {
		t.Fatal(err)
	}
	w, found, err := Read(store, id)
	if err != nil || !found || w.Progress != 7 {
		t.Fatalf("got %+v, %v, %v", w, found, err)
	}
	if _, found, _ := Read(store, keystore.NewID()); found {
		t.Error("another domain's file was taken")
	}
	file, err := os.ReadFile(Path(store))
	if err != nil {
		t.Fatal(err)
	}
	if w, found, err := parse(string(file[:len(file)-5]), id); found || err != nil || w.Progress != 0 {
		t.Errorf("a cut file gives %+v, %v, %v", w, found, err)
	}
	_, _, err = parse(`{"format":"rfidctl-witness","version":2,"progress":"other"}`, id)
	if fault.ReasonOf(err) != fault.ReasonNewerFormat {
		t.Errorf("a newer file gives %v", err)
	}
}

func FuzzParse(f *testing.F) {
	f.Add(`{"format":"rfidctl-witness","version":1,"progress":3,"restore":{"time":1,"serial":2,"epoch":3}}`)
	f.Fuzz(func(t *testing.T, source string) {
		w, found, err := parse(source, keystore.ID{})
		if err == nil && (w.Format != format || (!found && w.Progress != 0)) {
			t.Fatalf("got %+v, %v", w, found)
		}
	})
}
