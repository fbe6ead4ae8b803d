package ledger

import (
	"context"
	"database/sql"
	"fmt"
	"net/url"
	"strings"

	"github.com/jackc/pgx/v5"

	"github.com/rfidctl/rfidctl/internal/fault"
	"github.com/rfidctl/rfidctl/internal/input/text"
)

// A role looks for tables in a schema of its own name first. Two roles that each made the tables where
// they looked would have a ledger each, and give out the same ids. So setUp looks in the whole database.

// A home is a schema that holds a ledger.
type home struct {
	schema, owner string
	onPath        bool // the role's search path leads to it
	readable      bool
}

// selectHomes lists the ledger that the search path leads to first. Every role may read these catalogues.
const selectHomes = `SELECT n.nspname, pg_get_userbyid(c.relowner), n.nspname = ANY (current_schemas(false)),
		has_schema_privilege(n.oid, 'USAGE') AND has_table_privilege(c.oid, 'SELECT')
	FROM pg_catalog.pg_class c JOIN pg_catalog.pg_namespace n ON n.oid = c.relnamespace
	WHERE c.relname = 'rfidctl_version' AND c.relkind = 'r' AND c.relpersistence <> 't'
	ORDER BY array_position(current_schemas(false), n.nspname), n.nspname`

// takeTurns keeps two first uses apart. The lock's number spells "rfidctl".
const takeTurns = `SELECT pg_advisory_xact_lock(x'7266696463746c'::bigint)`

func (p *postgres) setUp(ctx context.Context, l *Ledger) error {
	var homes []home
	err := l.transact(ctx, onlyReads, func(ctx context.Context, tx *sql.Tx) (err error) {
		homes, err = findHomes(ctx, tx)
		return err
	})
	if err != nil {
		return err
	}
	if p.needsTables(homes) {
		homes, err = p.createTables(ctx, l)
		if err != nil {
			return err
		}
	}

	first := homes[0]
	if !first.onPath && (len(homes) > 1 || !first.readable) {
		return p.errElsewhere(homes)
	}
	if len(homes) > 1 && !p.schemaChosen {
		l.Warnings = append(l.Warnings, fmt.Sprintf(
			"database %s has several ledgers, in the schemas %s, and none knows the ids of another; this is the one in %s. "+
				"Lines that share a list must share a ledger: name its schema in the URL, as in ?search_path=%s",
			p.name, schemaNames(homes), text.Quote(first.schema), inURL(first.schema)))
	}
	p.searchPath = identifier(first.schema)
	return l.transact(ctx, onlyReads, l.checkVersion)
}

func findHomes(ctx context.Context, tx *sql.Tx) ([]home, error) {
	var homes []home
	err := eachRow(ctx, tx, func(rows *sql.Rows) error {
		var h home
		err := rows.Scan(&h.schema, &h.owner, &h.onPath, &h.readable)
		homes = append(homes, h)
		return err
	}, selectHomes)
	return homes, err
}

// needsTables reports whether the database has no ledger, or none where the user asked for one.
func (p *postgres) needsTables(homes []home) bool {
	return len(homes) == 0 || p.schemaChosen && !homes[0].onPath
}

// createTables makes a ledger, unless another line has just done so. It returns the homes there are then.
func (p *postgres) createTables(ctx context.Context, l *Ledger) (homes []home, err error) {
	err = l.transact(ctx, writes, func(ctx context.Context, tx *sql.Tx) error {
		if _, err := tx.ExecContext(ctx, takeTurns); err != nil {
			return err
		}
		homes, err = findHomes(ctx, tx)
		if err != nil || !p.needsTables(homes) {
			return err
		}
		if err := p.checkMayCreate(ctx, tx, homes); err != nil {
			return err
		}
		if _, err := tx.ExecContext(ctx, fmt.Sprintf(schema, "", schemaVersion)); err != nil {
			return err
		}
		homes, err = findHomes(ctx, tx)
		return err
	})
	return homes, err
}

// checkMayCreate names the right that is missing for making the tables.
func (p *postgres) checkMayCreate(ctx context.Context, tx *sql.Tx, homes []home) error {
	var target string
	var allowed bool
	const query = `SELECT coalesce(current_schema(), ''), coalesce(has_schema_privilege(current_schema(), 'CREATE'), false)`
	if err := tx.QueryRowContext(ctx, query).Scan(&target, &allowed); err != nil {
		return err
	}
	switch {
	case allowed:
		return nil
	case target == "" && len(homes) > 0: // a search path passes over a schema that the role may not use
		return p.errElsewhere(homes)
	case target == "":
		return fault.New(fault.Other, "cannot set up ledger %s: no schema of the search path exists and may be used by role %s", p.name, text.Quote(p.role)).
			Because(ReasonDenied).Hint("have the database's owner create the schema, and grant the role the rights USAGE and CREATE on it")
	}
	return fault.New(fault.Other, "cannot set up ledger %s: role %s may not create tables in schema %s", p.name, text.Quote(p.role), text.Quote(target)).
		Because(ReasonDenied).Hint("have the database's owner grant that right: GRANT CREATE ON SCHEMA %s TO %s", shownIdentifier(target), shownIdentifier(p.role))
}

func (p *postgres) errElsewhere(homes []home) error {
	const separate = "for a separate ledger, add ?search_path=SCHEMA with a schema of this role to the URL"
	if len(homes) > 1 {
		return fault.New(fault.Other, "database %s has ledgers in the schemas %s, and a new one would give out their ids again", p.name, schemaNames(homes)).
			Because(ReasonElsewhere).Hint("name the one to share in the URL, as in ?search_path=%s, and have its owner grant this role the rights to it; %s",
			inURL(homes[0].schema), separate)
	}
	only := homes[0]
	return fault.New(fault.Other, "database %s has a ledger in schema %s, which role %s may not use; a second one would give out its ids again",
		p.name, text.Quote(only.schema), text.Quote(p.role)).
		Because(ReasonElsewhere).Hint("to share it, have role %s grant the rights: %s\n%s", text.Quote(only.owner), p.grants(identifier(only.schema)), separate)
}

// grants returns the statements that let the role use the ledger in a schema, which is given quoted.
// more are tables that not every ledger has.
func (p *postgres) grants(schema string, more ...string) string {
	tables := append([]string{"rfidctl_version", "rfidctl_tags", "rfidctl_events", "rfidctl_lists", "rfidctl_rows"}, more...)
	for i, table := range tables {
		tables[i] = schema + "." + table
	}
	return text.Escape(fmt.Sprintf("GRANT USAGE ON SCHEMA %s TO %s; GRANT SELECT, INSERT, UPDATE, DELETE ON %s TO %[2]s;",
		schema, identifier(p.role), strings.Join(tables, ", ")))
}

func schemaNames(homes []home) string {
	var names []string
	for _, h := range homes {
		names = append(names, text.Quote(h.schema))
	}
	return strings.Join(names, ", ")
}

func identifier(name string) string { return pgx.Identifier{name}.Sanitize() }

func shownIdentifier(name string) string { return text.Escape(identifier(name)) }

// inURL writes a schema's name as the value of search_path, in quotes only if it needs them.
func inURL(schema string) string {
	if strings.Trim(schema, "abcdefghijklmnopqrstuvwxyz0123456789_") != "" {
		schema = identifier(schema)
	}
	return strings.ReplaceAll(url.QueryEscape(schema), "+", "%20")
}
