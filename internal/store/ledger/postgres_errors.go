package ledger

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/jackc/pgx/v5/pgconn"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// SQLSTATE codes, from appendix A of PostgreSQL's manual.
const (
	protocolViolation     = "08P01" // PgBouncer gives this code to every error of its own
	readOnlyTransaction   = "25006"
	invalidAuthorization  = "28000"
	invalidPassword       = "28P01"
	unknownDatabase       = "3D000"
	insufficientPrivilege = "42501"
	diskFull              = "53100"
	tooManyConnections    = "53300"
	lockNotAvailable      = "55P03"
)

func (p *postgres) explain(ctx context.Context, err error) error {
	answer, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return nil
	}
	refused := fault.New(fault.Other, "cannot use ledger %s: %s (SQLSTATE %s)", p.name, text.Escape(answer.Message), answer.Code)
	_, atLogin := errors.AsType[*pgconn.ConnectError](err)
	switch codeOf(answer) {
	case invalidAuthorization, invalidPassword:
		return refused.Because(ReasonDenied).
			Hint("check the role's name, its password in ~/.pgpass, PGPASSFILE or PGPASSWORD, and that the server lets it in from this machine")
	case insufficientPrivilege:
		if atLogin {
			return refused.Because(ReasonDenied).Hint("have the database's owner grant role %s the right to CONNECT", text.Quote(p.role))
		}
		grants := p.grants(p.searchPath)
		if strings.Contains(answer.Message, requestsTable) {
			grants = p.grants(p.searchPath, requestsTable)
		}
		return refused.Because(ReasonDenied).Hint("have the ledger's owner grant the rights: %s", grants)
	case readOnlyTransaction:
		return refused.Because(ReasonDenied).Hint("the server is a standby, or the role is read-only; give the primary server, and a role with the right to write")
	case unknownDatabase:
		return refused.Hint("check the database's name at the end of the URL, or have it created")
	case lockNotAvailable:
		return fault.New(fault.Other, "ledger %s is locked by another session%s", p.name, p.lockHolders(ctx)).
			Because(ReasonBusy).Hint("have that session commit or end, then run the command again")
	case tooManyConnections:
		return refused.Because(ReasonBusy).Hint("wait until other clients have left, or raise the limit on connections")
	case diskFull:
		return refused.Hint("free space on the database's server, then run the command again")
	}
	return refused.Hint("the server gave this answer, and its log may say more; run the command again when that is mended")
}

// codeOf gives PgBouncer's own refusals the codes that PostgreSQL has for them.
func codeOf(answer *pgconn.PgError) string {
	if answer.Code != protocolViolation {
		return answer.Code
	}
	switch message := answer.Message; {
	case strings.Contains(message, "authentication failed"), strings.Contains(message, "no such user"):
		return invalidPassword
	case strings.Contains(message, "no such database"):
		return unknownDatabase
	case strings.Contains(message, "no more connections"), strings.Contains(message, "query_wait_timeout"):
		return tooManyConnections
	}
	return answer.Code
}

// selectHolders names the other sessions that have more than a reader's lock on the ledger's tables.
const selectHolders = `SELECT coalesce(string_agg(DISTINCT 'process ' || a.pid || ' of role ' || a.usename, ', '), '')
	FROM pg_catalog.pg_locks l
	JOIN pg_catalog.pg_class c ON c.oid = l.relation
	JOIN pg_catalog.pg_stat_activity a ON a.pid = l.pid AND a.datname = current_database()
	WHERE c.relname LIKE 'rfidctl%' AND l.granted AND l.mode <> 'AccessShareLock' AND l.pid <> pg_backend_pid()`

// lockHolders returns the end of a message about a lock, or "" if the server does not soon say who has it.
func (p *postgres) lockHolders(ctx context.Context) string {
	ctx, cancel := context.WithTimeout(ctx, 2*time.Second)
	defer cancel()
	tx, err := p.begin(ctx, onlyReads)
	if err != nil {
		return ""
	}
	defer tx.Rollback() //nolint:errcheck // It has written nothing.
	var holders string
	err = tx.QueryRowContext(ctx, selectHolders).Scan(&holders)
	if err != nil || holders == "" {
		return ""
	}
	return ": " + text.Escape(holders)
}

func (*postgres) unexplained(err *fault.Error) error {
	return err.Because(ReasonUnreachable).
		Hint("check the URL, the network, that PostgreSQL is running and that a pooler before it has a connection free, then run the command again")
}
