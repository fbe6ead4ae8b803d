package ledger

import (
	"context"
	"database/sql"
	"time"
)

// An operation is the body of a transaction. Every statement runs in one, since behind a connection
// pooler nothing else keeps its settings.
type operation func(ctx context.Context, tx *sql.Tx) error

// change runs op in one transaction, under a time limit.
func (l *Ledger) change(ctx context.Context, limit time.Duration, op operation) error {
	return l.run(ctx, limit, func(ctx context.Context) error { return l.transact(ctx, writes, op) })
}

// read is change for an operation that writes nothing.
func (l *Ledger) read(ctx context.Context, limit time.Duration, op operation) error {
	return l.run(ctx, limit, func(ctx context.Context) error { return l.transact(ctx, onlyReads, op) })
}

// The values of transact's readOnly.
const (
	writes    = false
	onlyReads = true
)

// transact runs op in one transaction. It leaves the time limit and the wording of errors to run.
func (l *Ledger) transact(ctx context.Context, readOnly bool, op operation) error {
	tx, err := l.engine.begin(ctx, readOnly)
	if err != nil {
		return err
	}
	defer tx.Rollback() //nolint:errcheck // It fails only after a commit or on a lost connection.
	if err := op(ctx, tx); err != nil {
		return err
	}
	return tx.Commit()
}

// eachRow calls scan for each row of a query's result.
func eachRow(ctx context.Context, tx *sql.Tx, scan func(*sql.Rows) error, query string, args ...any) error {
	rows, err := tx.QueryContext(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := scan(rows); err != nil {
			return err
		}
	}
	return rows.Err()
}

// changesRows runs a statement, and reports whether it changed any row.
func changesRows(ctx context.Context, tx *sql.Tx, statement string, args ...any) (bool, error) {
	result, err := tx.ExecContext(ctx, statement, args...)
	if err != nil {
		return false, err
	}
	count, err := result.RowsAffected()
	return count > 0, err
}
