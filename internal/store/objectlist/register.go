package objectlist

import (
	"crypto/rand"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
	"github.com/rfidctl/rfidctl/internal/store/durable"
	"github.com/rfidctl/rfidctl/internal/tag/protocol"
)

const (
	runFormat = "rfidctl-object-run"
	metFormat = "rfidctl-objects-met"
	version   = 1
	metLine   = "%016x %016x %d"

	maxRunFile = 4 << 10
	maxMetFile = 128 << 20

	// slowestWrite is how far a file's times may be from the time in it, before it is taken for a copy.
	slowestWrite = time.Minute
	// metStep is how far past an object that was met its run is taken to go, at least.
	metStep = 10_000
)

// A Register is the files about one class, in a folder beside a key store. They hold no secret. They are
// not in the key store because saving that can take a second, and a tag is waiting.
type Register struct {
	KeyStore string
	Class    protocol.ClassID
}

// A run is the file that counts one key store's objects.
type run struct {
	Format  string    `json:"format"`
	Version int       `json:"version"`
	Run     uint64    `json:"run,string"`
	Count   uint64    `json:"count"`
	Written time.Time `json:"written"`
}

func (r run) used() Range { return Range{Number{Run: r.Run}, r.Count} }

// folder is the same whichever links lead to the key store.
func (r Register) folder() string {
	target, err := filepath.EvalSymlinks(r.KeyStore)
	if err != nil {
		target = r.KeyStore
	}
	return target + ".objects"
}

// ownPath names a file for this machine and this place, so that a copy of the folder counts in a run of
// its own, and the files of several copies can be gathered in one folder.
func (r Register) ownPath(extension string) string {
	host, _ := os.Hostname() // without either, copies are still told by their times
	folder := r.folder()
	place, _ := filepath.Abs(folder)
	owner := protocol.Hash("register", []byte(host), []byte{0}, []byte(place))[:8]
	return filepath.Join(folder, fmt.Sprintf("%s-%x%s", r.Class, owner, extension))
}

// readRun takes a file that is missing or damaged for none: a new run then begins, which repeats no number.
func readRun(path string) (found run, ok bool, err error) {
	source, _ := text.ReadFile(path, maxRunFile)
	whole := json.Unmarshal([]byte(source), &found) == nil
	if found.Format == runFormat && found.Version > version {
		return run{}, false, fault.Newer("count of objects", found.Version, version)
	}
	if !whole || found.Format != runFormat || found.Version != version || found.Count > MaxRun {
		return run{}, false, nil
	}
	return found, true, nil
}

// isOriginal reports whether the file is still the one that was written. One that came back from a
// backup would give out numbers again, and two objects would share a key.
func (r run) isOriginal(path string) bool {
	changed, err := lastChange(path)
	return err == nil && changed.Sub(r.Written).Abs() <= slowestWrite
}

// advance adds to the count of this key store's run, which it begins if need be, and saves that.
func (r Register) advance(count uint64) (Range, error) {
	if err := durable.Mkdir(r.folder()); err != nil {
		return Range{}, err
	}
	path := r.ownPath(".run")
	unlock, err := durable.Lock(path)
	if err != nil {
		return Range{}, err
	}
	defer unlock()
	current, ok, err := readRun(path)
	if err != nil {
		return Range{}, err
	}
	if ok && (current.Count == MaxRun || !current.isOriginal(path)) {
		if err := r.remember(current.used()); err != nil {
			return Range{}, err
		}
		ok = false
	}
	if !ok {
		var random [8]byte
		rand.Read(random[:])
		current = run{Format: runFormat, Version: version, Run: binary.BigEndian.Uint64(random[:])}
	}
	current.Count += count
	current.Written = time.Now().UTC()
	file, err := json.Marshal(current)
	if err != nil {
		return Range{}, err
	}
	return current.used(), durable.Replace(path, append(file, '\n'), 0o600)
}

// Next gives out a number that no object has had. That is on disk before it returns.
func (r Register) Next() (Number, error) {
	used, err := r.advance(1)
	if err != nil {
		return Number{}, err
	}
	return Number{used.First.Run, used.Count - 1}, nil
}

// Own returns what Next has given out of the run that it will go on with.
func (r Register) Own() (Range, error) { return r.advance(0) }

// End makes Next go on in a new run, and keeps what the present one has given out.
func (r Register) End() error {
	path := r.ownPath(".run")
	current, ok, err := readRun(path)
	if err != nil || !ok {
		return err
	}
	if err := r.remember(current.used()); err != nil {
		return err
	}
	return os.Remove(path)
}

// Meet remembers an object that proved to be this domain's, unless this key store numbered it. One from
// another copy's run stands for all of that run before it, and for some after it.
func (r Register) Meet(n Number) error {
	own, ok, err := readRun(r.ownPath(".run"))
	if err != nil || (ok && own.used().Has(n)) {
		return err
	}
	if err := durable.Mkdir(r.folder()); err != nil {
		return err
	}
	if n.Index >= MaxRun {
		return r.remember(Range{n, 1})
	}
	return r.remember(Range{Number{Run: n.Run}, min((n.Index/metStep+2)*metStep, MaxRun)})
}

// remember adds a line to the list of objects met, unless it is there.
func (r Register) remember(objects Range) error {
	path := r.ownPath(".met")
	// Each line has a line feed at both ends, so one that a crash cut short spoils no other.
	line := fmt.Sprintf("\n"+metLine+"\n", objects.First.Run, objects.First.Index, objects.Count)
	known, err := readMet(path)
	if errors.Is(err, fs.ErrNotExist) {
		err = durable.Create(path, fmt.Appendf(nil, "%s %d\n", metFormat, version), 0o600)
	}
	if err != nil && !errors.Is(err, fs.ErrExist) {
		return err
	}
	if strings.Contains(known, line) {
		return nil
	}
	file, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	defer file.Close()
	if _, err := file.WriteString(line); err != nil {
		return err
	}
	return file.Sync()
}

func readMet(path string) (string, error) {
	if _, err := os.Stat(path); err != nil {
		return "", err
	}
	source, err := text.ReadFile(path, maxMetFile)
	if err != nil {
		return "", err
	}
	var stated int
	_, _ = fmt.Sscanf(source, metFormat+" %d", &stated) // the lines of a list with a damaged head still count
	if stated > version {
		return "", fault.Newer("list of objects", stated, version)
	}
	return source, nil
}

// parseMet passes over any line that is not a range.
func parseMet(source string) (ranges []Range) {
	for line := range strings.Lines(source) {
		var r Range
		_, err := fmt.Sscanf(line, "%x %x %d", &r.First.Run, &r.First.Index, &r.Count)
		if err == nil && (r.Count == 1 || (r.First.Index == 0 && r.Count <= MaxRun)) {
			ranges = append(ranges, r)
		}
	}
	return ranges
}

// Known returns every object that a file in the folder names, whichever copy wrote it.
func (r Register) Known() ([]Range, error) {
	files, err := os.ReadDir(r.folder())
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, err
	}
	var known []Range
	for _, file := range files {
		if !strings.HasPrefix(file.Name(), r.Class.String()) {
			continue
		}
		ranges, err := rangesIn(filepath.Join(r.folder(), file.Name()))
		if err != nil {
			return nil, err
		}
		known = append(known, ranges...)
	}
	return known, nil
}

func rangesIn(path string) ([]Range, error) {
	switch filepath.Ext(path) {
	case ".run":
		found, _, err := readRun(path)
		return []Range{found.used()}, err
	case ".met":
		source, err := readMet(path)
		return parseMet(source), err
	}
	return nil, nil
}
