package journal

import (
	"encoding/json"
	"math/big"
	"strings"
	"time"
)

// A Filter chooses entries. Each zero field allows all.
type Filter struct {
	Tag    string
	Status Status
	// Station is a station's name, in any letter case, or its id.
	Station string
	// Since is the first time that is chosen, and Before the first that is not.
	Since, Before time.Time
}

// where returns the filter as SQL. Values go in the arguments, never in the text.
func (f Filter) where() (condition string, args []any) {
	conditions := []string{"true"}
	add := func(chosen bool, condition string, values ...any) {
		if chosen {
			conditions = append(conditions, condition)
			args = append(args, values...)
		}
	}
	add(f.Tag != "", "tag = ?", f.Tag)
	add(f.Status != "", "status = ?", string(f.Status))
	add(f.Station != "", "(station = ? COLLATE NOCASE OR station_id = lower(?))", f.Station, f.Station)
	add(!f.Since.IsZero(), "time >= ?", f.Since.Unix())
	add(!f.Before.IsZero(), "time < ?", f.Before.Unix())
	return strings.Join(conditions, " AND "), args
}

// Each calls visit for each chosen entry, oldest first. visit must not use the journal.
func (j *Journal) Each(f Filter, visit func(Entry) error) error {
	condition, args := f.where()
	return j.query(visit, `WHERE `+condition+` ORDER BY time, seq`, args...)
}

// EachOwn is Each for the calls that this key store made itself, in the order in which it made them.
func (j *Journal) EachOwn(visit func(Entry) error) error {
	return j.query(visit, `WHERE station_id = ? ORDER BY seq`, j.owner)
}

// Count returns how many entries the filter chooses.
func (j *Journal) Count(f Filter) (n int, err error) {
	condition, args := f.where()
	err = j.db.QueryRow(`SELECT count(*) FROM calls WHERE `+condition, args...).Scan(&n)
	return n, j.failed(err)
}

// A Total adds up the calls of one method by one station.
type Total struct {
	Station   string `json:"station"`
	StationID string `json:"station_id"`
	Class     string `json:"class"`
	ClassID   string `json:"class_id"`
	Method    string `json:"method"`
	// Count is how many calls were applied, and Sums adds up each of their uint arguments.
	Count int                 `json:"count"`
	Sums  map[string]*big.Int `json:"sums"`
	// Refused and Torn count the other calls, which are in no sum.
	Refused int `json:"refused"`
	Torn    int `json:"torn"`
}

// sameRequest joins an entry of calls with another, called other, that says ok for the same request.
const sameRequest = `SELECT 1 FROM calls AS other INDEXED BY calls_by_tag
	WHERE other.tag = calls.tag AND other.class_id = calls.class_id AND other.method = calls.method
	AND other.request_id = calls.request_id AND other.status = 'ok' AND other.seq != calls.seq`

// countedElsewhere selects a repeat whose call another entry stands for: the one that applied it, or
// else the earliest. That is how a sale that one till tore and another settled counts once.
const countedElsewhere = `status = 'ok' AND repeat AND EXISTS (` + sameRequest + `
	AND (NOT other.repeat OR (other.time, other.key) < (calls.time, calls.key)))`

// countedByItsPair selects the half of a settlement that does not count. The object was charged once for
// the two calls, and the one that settled counts, since the other may stay torn for ever.
//
// But the first gate may have had its answer and booked the call, with only its confirmation lost. The
// tag does not name that call, so it is known by its result, which a settlement repeats. Where results
// tell nothing, it is the same call before this one, unless a torn one lies between.
const countedByItsPair = `status = 'ok' AND (settled OR (settles AND EXISTS (
	SELECT 1 FROM calls AS first INDEXED BY calls_by_tag
	WHERE (first.tag, first.class_id, first.method, first.arguments) = (calls.tag, calls.class_id, calls.method, calls.arguments)
	AND first.status = 'ok' AND NOT first.settles AND NOT first.settled AND first.settle_within > 0
	AND abs(first.time - calls.time) <= calls.settle_within
	AND CASE WHEN first.result NOT IN ('', '{}') AND calls.result NOT IN ('', '{}') THEN first.result = calls.result
	ELSE first.time <= calls.time AND NOT EXISTS (
		SELECT 1 FROM calls AS torn INDEXED BY calls_by_tag
		WHERE (torn.tag, torn.class_id, torn.method, torn.arguments) = (calls.tag, calls.class_id, calls.method, calls.arguments)
		AND (torn.status = 'torn' OR torn.settled) AND torn.time BETWEEN first.time AND calls.time
	) END)))`

// Totals adds up the chosen entries, by station, class and method.
func (j *Journal) Totals(f Filter) ([]Total, error) {
	condition, args := f.where()
	rows, err := j.db.Query(`SELECT station, station_id, class, class_id, method, status, arguments, count(*) FROM calls
		WHERE `+condition+` AND NOT (`+countedElsewhere+`) AND NOT (`+countedByItsPair+`)
		GROUP BY 1, 2, 3, 4, 5, 6, 7 ORDER BY 1, 2, 3, 4, 5`, args...)
	if err != nil {
		return nil, j.failed(err)
	}
	defer rows.Close()
	totals := []Total{}
	for rows.Next() {
		t := Total{Sums: map[string]*big.Int{}}
		var status Status
		var arguments []byte
		var calls int
		if err := rows.Scan(&t.Station, &t.StationID, &t.Class, &t.ClassID, &t.Method, &status, &arguments, &calls); err != nil {
			return nil, j.failed(err)
		}
		if len(totals) == 0 || !totals[len(totals)-1].isFor(t) {
			totals = append(totals, t)
		}
		if err := totals[len(totals)-1].add(status, arguments, calls); err != nil {
			return nil, j.failed(err)
		}
	}
	return totals, j.failed(rows.Err())
}

func (t *Total) isFor(other Total) bool {
	return t.StationID == other.StationID && t.ClassID == other.ClassID && t.Method == other.Method
}

// add counts some calls that have the same status and arguments.
func (t *Total) add(status Status, arguments []byte, calls int) error {
	switch status {
	case Refused:
		t.Refused += calls
		return nil
	case Torn:
		t.Torn += calls
		return nil
	}
	t.Count += calls
	var values map[string]json.RawMessage
	if err := json.Unmarshal(arguments, &values); err != nil {
		return err
	}
	for name, value := range values {
		number, isNumber := new(big.Int).SetString(string(value), 10)
		if !isNumber {
			continue
		}
		if t.Sums[name] == nil {
			t.Sums[name] = new(big.Int)
		}
		t.Sums[name].Add(t.Sums[name], number.Mul(number, big.NewInt(int64(calls))))
	}
	return nil
}
