package journal

import (
	"database/sql"
	"errors"
	"os"
)

// transact runs change in one transaction, which is on disk when it returns nil.
func (j *Journal) transact(change func(*sql.Tx) error) error {
	if err := j.checkInPlace(); err != nil {
		return err
	}
	tx, err := j.db.Begin()
	if err != nil {
		return j.failed(err)
	}
	if err := change(tx); err != nil {
		_ = tx.Rollback() // the first error is the one to report
		return j.failed(err)
	}
	return j.failed(tx.Commit())
}

// checkInPlace keeps SQLite from writing to a file that nobody can open again.
func (j *Journal) checkInPlace() error {
	if j.file == nil {
		return nil
	}
	now, err := os.Stat(j.path)
	if err != nil || !os.SameFile(j.file, now) {
		return j.failed(errors.New("it was moved or removed while in use"))
	}
	return nil
}

// prepared returns the statement with this text. Closing the journal closes them all.
func (j *Journal) prepared(source string) (*sql.Stmt, error) {
	if known, ok := j.statements.Load(source); ok {
		return known.(*sql.Stmt), nil
	}
	statement, err := j.db.Prepare(source)
	if err != nil {
		return nil, j.failed(err)
	}
	j.statements.Store(source, statement)
	return statement, nil
}

// write runs one statement, which is on disk when it returns nil.
func (j *Journal) write(source string, args ...any) error {
	if err := j.checkInPlace(); err != nil {
		return err
	}
	statement, err := j.prepared(source)
	if err != nil {
		return err
	}
	_, err = statement.Exec(args...)
	return j.failed(err)
}

// query calls visit for each entry that the clauses after FROM select. visit must not use the journal.
func (j *Journal) query(visit func(Entry) error, clauses string, args ...any) error {
	statement, err := j.prepared(`SELECT ` + columns + ` FROM calls ` + clauses)
	if err != nil {
		return err
	}
	rows, err := statement.Query(args...)
	if err != nil {
		return j.failed(err)
	}
	defer rows.Close()
	for rows.Next() {
		entry, err := scanEntry(rows)
		if err != nil {
			return j.failed(err)
		}
		if err := visit(entry); err != nil {
			return err
		}
	}
	return j.failed(rows.Err())
}

// collect is query for a few entries.
func (j *Journal) collect(clauses string, args ...any) (entries []Entry, err error) {
	err = j.query(func(e Entry) error {
		entries = append(entries, e)
		return nil
	}, clauses, args...)
	return entries, err
}
