package journal

// This file has what a station does during a tap. Each statement reads a few rows through an index,
// however long the journal is.

// Begin records a call that is about to be sent, as torn, and fills in the entry's key and station id.
func (j *Journal) Begin(e *Entry) error {
	e.Key = newKey()
	e.StationID = j.owner
	e.Outcome = Outcome{Status: Torn}
	return j.write(insertEntry, e.values()...)
}

// Retry records that a torn call is about to be sent again. Like Begin, it fails on a full disk before
// the tag acts.
func (j *Journal) Retry(e Entry) error {
	return j.write(`UPDATE calls SET tries = tries + 1 WHERE key = ? AND station_id = ?`, e.Key, j.owner)
}

// Finish records the outcome of a call. An entry that is no longer torn stays as it is.
func (j *Journal) Finish(e Entry, outcome Outcome) error {
	return j.write(`UPDATE calls SET status = ?, repeat = ?, settles = ?, settled = ?, result = ?, reason = ?
		WHERE key = ? AND station_id = ? AND status = 'torn'`,
		string(outcome.Status), outcome.Repeat, outcome.Settles, outcome.Settled, string(outcome.Result), string(outcome.Reason), e.Key, j.owner)
}

// Discard removes an entry that turned out to be a mere repeat of another.
func (j *Journal) Discard(e Entry) error {
	return j.write(`DELETE FROM calls WHERE key = ? AND station_id = ? AND status = 'torn'`, e.Key, j.owner)
}

// unsettled selects this station's torn calls that a tap may yet settle.
const unsettled = `INDEXED BY torn_calls WHERE status = 'torn' AND reason = '' AND station_id = ? `

// Unsettled returns this station's torn calls to a tag that a tap may yet settle, oldest first.
func (j *Journal) Unsettled(tag string) ([]Entry, error) {
	return j.collect(unsettled+`AND tag = ? ORDER BY seq`, j.owner, tag)
}

// UnsettledReceipt is Unsettled for a receipt, on whichever tag.
func (j *Journal) UnsettledReceipt(receipt string) ([]Entry, error) {
	return j.collect(unsettled+`AND receipt = ?`, j.owner, receipt)
}

// IsApplied reports whether this station has an entry that says ok for the same request as e.
func (j *Journal) IsApplied(e Entry) (bool, error) {
	same, err := j.collect(`INDEXED BY calls_by_tag WHERE tag = ? AND station_id = ? AND class_id = ? AND method = ?
		AND request_id = ? AND status = 'ok' LIMIT 1`, e.Tag, j.owner, e.ClassID, e.Method, e.RequestID)
	return len(same) > 0, err
}

// AppliedBefore returns up to limit calls that this station saw e's object apply before e, newest first.
func (j *Journal) AppliedBefore(e Entry, limit int) ([]Entry, error) {
	return j.collect(`INDEXED BY calls_by_tag WHERE tag = ?1 AND station_id = ?2 AND class_id = ?3 AND status = 'ok' AND NOT repeat
		AND seq < (SELECT seq FROM calls WHERE key = ?4 AND station_id = ?2) ORDER BY seq DESC LIMIT ?5`,
		e.Tag, j.owner, e.ClassID, e.Key, limit)
}

// LastOn returns this station's latest call on a reader, if that is among the last thousand entries.
func (j *Journal) LastOn(reader string) (e Entry, found bool, err error) {
	last, err := j.collect(`WHERE seq > (SELECT max(seq) FROM calls) - 1000 AND station_id = ? AND reader = ?
		ORDER BY seq DESC LIMIT 1`, j.owner, reader)
	if err != nil || len(last) == 0 {
		return Entry{}, false, err
	}
	return last[0], true, nil
}
