package ledger

import (
	"context"
	"database/sql"
	"fmt"
	"net"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/stdlib"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

const (
	urlForm         = "postgres://USER@HOST:PORT/DATABASE"
	postgresTimeout = 10 * time.Second
	maxConnections  = 8
)

// postgres keeps nothing in a connection: no setting, no named statement and no lock outlives its
// transaction. So a pooler such as PgBouncer may pass the connection to another client after each.
type postgres struct {
	db   *sql.DB
	name string
	role string

	// searchPath is the URL's at first, and after setUp the ledger's schema. Empty means the role's own.
	searchPath string
	// schemaChosen says that the user named the schema, and so wants no other.
	schemaChosen bool
}

// openPostgres takes a URL without its scheme. It does not connect yet.
func openPostgres(address string) (backend, error) {
	config, err := parseAddress(address)
	if err != nil {
		return backend{}, err
	}
	if config.DefaultQueryExecMode == pgx.QueryExecModeCacheStatement {
		config.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe // which names no statement
	}
	// A pooler refuses a connection that starts with a search path, so begin sets it instead.
	searchPath := config.RuntimeParams["search_path"]
	delete(config.RuntimeParams, "search_path")

	db := stdlib.OpenDB(*config)
	db.SetMaxOpenConns(maxConnections)
	db.SetMaxIdleConns(maxConnections)
	host := net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))
	name := text.Escape(fmt.Sprintf("postgres://%s@%s/%s", config.User, host, config.Database))
	return backend{
		db: db,
		engine: &postgres{
			db: db, name: name, role: config.User, searchPath: searchPath,
			schemaChosen: searchPath != "" || strings.Contains(config.RuntimeParams["options"], "search_path"),
		},
		name:         name,
		timeout:      postgresTimeout,
		lockFreeRow:  " FOR UPDATE SKIP LOCKED",
		awaitFreeRow: " FOR UPDATE",
	}, nil
}

// parseAddress never quotes the URL or the parser's error. It refuses a URL in which a slip has made
// the password part of a user's, a host's or a database's name, since those are looked up and shown.
func parseAddress(address string) (*pgx.ConnConfig, error) {
	invalid := fault.New(fault.Input, "the ledger's PostgreSQL URL is not valid, or names a file that cannot be read").
		Hint("write it as %s, with the password in ~/.pgpass, PGPASSFILE or PGPASSWORD; in a URL, percent-encode any of @ / ? # %%", urlForm)
	credentials := address[:max(0, strings.LastIndexByte(address, '@'))]
	if strings.ContainsAny(credentials, "@/?#") {
		return nil, invalid
	}
	config, err := pgx.ParseConfig("postgres://" + address)
	if err != nil || strings.Contains(config.User, ":") {
		return nil, invalid
	}
	shown := []string{config.User, config.Host, config.Database}
	for name, value := range config.RuntimeParams {
		shown = append(shown, name+"="+value) // the server quotes a setting that it refuses
	}
	if strings.Contains(strings.ToLower(strings.Join(shown, " ")), "password=") {
		return nil, invalid
	}
	return config, nil
}

// settings hold for one transaction, whatever the server's defaults. The idle limit frees the locks of
// a line that vanished in mid-transaction before the others give up on them. Every query has an index,
// which the planner must use although its statistics say that the tables are still small.
const settings = `SELECT
	set_config('search_path', coalesce(nullif($1, ''), current_setting('search_path')), true),
	set_config('lock_timeout', $2, true),
	set_config('idle_in_transaction_session_timeout', '8s', true),
	set_config('enable_seqscan', 'off', true),
	set_config('enable_bitmapscan', 'off', true),
	set_config('jit', 'off', true),
	set_config('synchronous_commit', coalesce(nullif(current_setting('synchronous_commit'), 'off'), 'on'), true)`

func (p *postgres) begin(ctx context.Context, readOnly bool) (*sql.Tx, error) {
	tx, err := p.db.BeginTx(ctx, &sql.TxOptions{Isolation: sql.LevelReadCommitted, ReadOnly: readOnly})
	if err != nil {
		return nil, err
	}
	deadline, _ := ctx.Deadline() // run has set one
	patience := fmt.Sprintf("%dms", lockPatience(time.Until(deadline)).Milliseconds())
	if _, err := tx.ExecContext(ctx, settings, p.searchPath, patience); err != nil {
		_ = tx.Rollback() // the first error says more
		return nil, err
	}
	return tx, nil
}

func (p *postgres) ping(ctx context.Context) error { return p.db.PingContext(ctx) }
