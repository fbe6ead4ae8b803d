package journal

import (
	"cmp"
	"crypto/rand"
	"database/sql"
	"errors"
	"iter"
)

// Merged counts what a merge did with the entries of one source.
type Merged struct {
	Calls int `json:"calls"`
	// New counts those that the journal lacked, or had only as torn.
	New int `json:"new_calls"`
}

// mergeEntry adds an entry, or settles the torn one that has its key. Nothing else ever changes, so
// exports may arrive twice and in any order.
const mergeEntry = insertEntry + ` ON CONFLICT (key, station_id) DO UPDATE
	SET status = excluded.status, repeat = excluded.repeat, settles = excluded.settles, settled = excluded.settled,
		result = excluded.result, reason = excluded.reason
	WHERE status = 'torn' AND (excluded.status != 'torn' OR (reason = '' AND excluded.reason != ''))`

// settleFromOthers settles each torn call that another station has seen applied.
const settleFromOthers = `UPDATE calls SET status = 'ok', repeat = true, reason = ''
	WHERE status = 'torn' AND EXISTS (` + sameRequest + ` AND other.station_id != calls.station_id)`

// Merge takes in the entries of some sources, all or none. If a source yields an error, Merge returns it.
func (j *Journal) Merge(sources ...iter.Seq2[Entry, error]) ([]Merged, error) {
	merged := make([]Merged, len(sources))
	var sourceErr error
	err := j.transact(func(tx *sql.Tx) error {
		statement, err := tx.Prepare(mergeEntry)
		if err != nil {
			return err
		}
		defer statement.Close()
		for i, source := range sources {
			for entry, err := range source {
				if err != nil {
					sourceErr = err
					return err
				}
				if err := merged[i].take(statement, entry); err != nil {
					return err
				}
			}
		}
		_, err = tx.Exec(settleFromOthers)
		return err
	})
	if err != nil {
		return nil, cmp.Or(sourceErr, err)
	}
	return merged, nil
}

func (m *Merged) take(statement *sql.Stmt, entry Entry) error {
	result, err := statement.Exec(entry.values()...)
	if err != nil {
		return err
	}
	changed, err := result.RowsAffected()
	m.Calls++
	m.New += int(changed)
	return err
}

// Prune forgets the chosen entries, but torn ones only with evenTorn. It returns how many went.
func (j *Journal) Prune(f Filter, evenTorn bool) (int, error) {
	condition, args := f.where()
	if !evenTorn {
		condition += ` AND status != 'torn'`
	}
	var pruned int64
	err := j.transact(func(tx *sql.Tx) error {
		result, err := tx.Exec(`DELETE FROM calls WHERE `+condition, args...)
		if err != nil {
			return err
		}
		pruned, err = result.RowsAffected()
		if err != nil || pruned == 0 {
			return err
		}
		_, err = tx.Exec(`UPDATE owner SET generation = ?`, rand.Text())
		return err
	})
	if err != nil {
		return 0, err
	}
	return int(pruned), j.scrub()
}

// scrub rewrites the file and empties its log, where deleted rows would otherwise stay readable.
func (j *Journal) scrub() error {
	if _, err := j.db.Exec(`VACUUM`); err != nil {
		return j.failed(err)
	}
	var busy, frames, copied int
	if err := j.db.QueryRow(`PRAGMA wal_checkpoint(TRUNCATE)`).Scan(&busy, &frames, &copied); err != nil {
		return j.failed(err)
	}
	if busy != 0 {
		return j.failed(errors.New("the calls are deleted, but another program is reading, so they have not been wiped from the file yet"))
	}
	return nil
}
