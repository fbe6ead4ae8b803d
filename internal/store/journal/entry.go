package journal

import (
	"bytes"
	"crypto/rand"
	"database/sql"
	"encoding/json"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/rfidctl/rfidctl/internal/fault"
)

// Status is what became of a call.
type Status string

// The statuses. An entry starts as Torn, and changes at most once.
const (
	OK      Status = "ok"      // the object applied the call
	Refused Status = "refused" // it did not
	Torn    Status = "torn"    // nobody knows yet
)

// Statuses lists every status.
var Statuses = []Status{OK, Refused, Torn}

// An Entry is one call. Its JSON is a stored format: see docs/formats.md.
type Entry struct {
	// Key tells the entry from all others of its station.
	Key  string    `json:"key"`
	Time time.Time `json:"time"`
	// StationID and Station are the id and the name of the key store that made the call.
	StationID string `json:"station_id,omitempty"`
	Station   string `json:"station,omitempty"`
	Reader    string `json:"reader"`

	Tag     string `json:"id"`
	ClassID string `json:"class_id"`
	Class   string `json:"class"`
	Method  string `json:"method"`
	// Arguments is an object, in which a uint is a number and any other value is text, as it was given.
	Arguments json.RawMessage `json:"arguments"`
	RequestID string          `json:"request_id"`
	Receipt   string          `json:"receipt,omitempty"`
	// SettleWithin is the window, in seconds, within which the call was allowed to settle another.
	SettleWithin int64 `json:"settle_within,omitempty"`

	Outcome

	// Drawn says that nobody chose the request id, so that only the journal can retry the call.
	Drawn bool `json:"-"`
}

// An Outcome is the part of an entry that is written after the tag has acted.
type Outcome struct {
	Status Status `json:"status"`
	// Repeat says that the call was found to be applied, by an earlier try or by another station.
	Repeat bool `json:"repeat"`
	// Settles says that a repeat stood for another call, and Settled that another has stood for this one.
	Settles bool            `json:"settles,omitempty"`
	Settled bool            `json:"settled,omitempty"`
	Result  json.RawMessage `json:"result,omitempty"`
	// Reason says why a call was refused, or why a torn one cannot be settled any more.
	Reason fault.Reason `json:"reason,omitempty"`
}

// newKey starts with the time, so that the index of keys grows at its end.
func newKey() string {
	var random [6]byte
	rand.Read(random[:])
	return fmt.Sprintf("%012x%x", time.Now().UnixMilli(), random)
}

// columns are an entry's columns, in the order of values and scanEntry.
const columns = `key, time, station_id, station, reader, tag, class_id, class, method, arguments,
	request_id, receipt, settle_within, status, repeat, settles, settled, result, reason, drawn`

const insertEntry = `INSERT INTO calls (` + columns + `) VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`

func (e *Entry) values() []any {
	return []any{
		e.Key, e.Time.Unix(), e.StationID, e.Station, e.Reader, e.Tag, e.ClassID, e.Class, e.Method, string(e.Arguments),
		e.RequestID, e.Receipt, e.SettleWithin, string(e.Status), e.Repeat, e.Settles, e.Settled, string(e.Result), string(e.Reason), e.Drawn,
	}
}

func scanEntry(rows *sql.Rows) (Entry, error) {
	var e Entry
	var seconds int64
	var arguments, result string
	err := rows.Scan(&e.Key, &seconds, &e.StationID, &e.Station, &e.Reader, &e.Tag, &e.ClassID, &e.Class, &e.Method, &arguments,
		&e.RequestID, &e.Receipt, &e.SettleWithin, &e.Status, &e.Repeat, &e.Settles, &e.Settled, &result, &e.Reason, &e.Drawn)
	e.Time = time.Unix(seconds, 0).UTC()
	e.Arguments = json.RawMessage(arguments)
	if result != "" {
		e.Result = json.RawMessage(result)
	}
	return e, err
}

// Words returns an entry's arguments, or its result, as NAME=VALUE words in the order of their names.
func Words(object json.RawMessage) ([]string, error) {
	decoder := json.NewDecoder(bytes.NewReader(object))
	decoder.UseNumber() // a float64 would round a large uint
	var values map[string]any
	if err := decoder.Decode(&values); err != nil {
		return nil, err
	}
	var words []string
	for _, name := range slices.Sorted(maps.Keys(values)) {
		words = append(words, fmt.Sprintf("%s=%v", name, values[name]))
	}
	return words, nil
}
