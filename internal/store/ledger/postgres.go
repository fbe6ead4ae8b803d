package ledger

import (
	"context"
	"fmt"
	"net"
	"strconv"
	"strings"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

const (
	urlForm        = "postgres://USER@HOST:PORT/DATABASE"
	maxConnections = 8
)

// sessionSettings hold whatever the server's defaults. The idle limit frees the locks of a line that
// vanished in mid-transaction before the others give up on them. Every query has an index, and a
// plan made while the tables were small must not scan them once they are large.
const sessionSettings = `
	SET default_transaction_isolation = 'read committed';
	SET idle_in_transaction_session_timeout = '8s';
	SET enable_seqscan = off;
	SET enable_bitmapscan = off;
	SET jit = off;
	SELECT set_config('synchronous_commit', 'on', false) WHERE current_setting('synchronous_commit') = 'off'`

// openPostgres takes a URL without its scheme. It does not connect yet.
func openPostgres(address string) (backend, error) {
	config, err := parseAddress(address)
	if err != nil {
		return backend{}, err
	}
	db := stdlib.OpenDB(*config, stdlib.OptionAfterConnect(func(ctx context.Context, conn *pgx.Conn) error {
		_, err := conn.Exec(ctx, sessionSettings)
		return err
	}))
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	host := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	return backend{
		db:      db,
		name:    text.Escape(fmt.Sprintf("postgres://%s@%s/%s", config.User, host, config.Database)),
		hint:    "check the URL, the network and that PostgreSQL is running, then run the command again",
		timeout: timeout,
		hasSchema: `SELECT count(*) FROM pg_catalog.pg_tables
			WHERE tablename = 'rfidctl_version' AND schemaname = ANY (current_schemas(false))`,
		lockSchema:   `SELECT pg_advisory_xact_lock(x'7266696463746c'::bigint)`, // "rfidctl"
		lockFreeRow:  " FOR UPDATE SKIP LOCKED",
		awaitFreeRow: " FOR UPDATE",
		adopt:        func(context.Context, bool) error { return nil },
		ping:         db.PingContext,
	}, nil
}

// parseAddress never quotes the URL or the parser's error. It refuses a URL whose password has
// unescaped delimiters, since part of that password would be taken for a host's or a database's
// name, and so be looked up and shown.
func parseAddress(address string) (*pgx.ConnConfig, error) {
	if at := strings.LastIndexByte(address, '@'); at < 0 || !strings.ContainsAny(address[:at], "@/?#") {
		if config, err := pgx.ParseConfig("postgres://" + address); err == nil {
			return config, nil
		}
	}
	return nil, fault.New(fault.Input, "the ledger's PostgreSQL URL is not valid, or names a file that cannot be read").
		Hint("write it as %s, with the password in ~/.pgpass, PGPASSFILE or PGPASSWORD; in a URL, percent-encode any of @ / ? # %%", urlForm)
}
