package meshcache

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"

	_ "github.com/mattn/go-sqlite3" // the driver
)

// formatVersion covers the catalog and the extents. It is SQLite's user_version.
const formatVersion = 1

const schema = `
CREATE TABLE copies (
	id       BLOB PRIMARY KEY,
	size     INTEGER NOT NULL,
	bytes    INTEGER NOT NULL,
	complete INTEGER NOT NULL,
	class    INTEGER NOT NULL,
	via      INTEGER NOT NULL,
	pinned   INTEGER NOT NULL,
	worth    REAL NOT NULL,
	have     BLOB,
	used     REAL NOT NULL,
	uses     INTEGER NOT NULL,
	bonus    REAL NOT NULL,
	grade    REAL NOT NULL
) WITHOUT ROWID;
CREATE INDEX eviction ON copies (pinned, class, grade, used, bytes);

CREATE TABLE grading (ranking TEXT NOT NULL);
INSERT INTO grading VALUES ('cost');

CREATE TABLE records (
	key  TEXT PRIMARY KEY,
	file BLOB NOT NULL,
	own  INTEGER NOT NULL,
	body BLOB NOT NULL
);
CREATE INDEX records_by_file ON records (file);

CREATE TABLE pins (key TEXT PRIMARY KEY, file BLOB NOT NULL);`

// A catalog is one connection, always inside a transaction, so that changes
// reach the flash in batches. Its caller serialises all use.
type catalog struct {
	db         *sql.DB
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	changed    bool
}

func openCatalog(path string) (*catalog, error) {
	// An exclusive lock keeps a second daemon out, and lets the write-ahead log
	// do without the shared mmap that jffs2 lacks.
	dsn := url.URL{Scheme: "file", OmitHost: true, Path: path, RawQuery: "_locking_mode=EXCLUSIVE&_synchronous=FULL&_busy_timeout=0&_cache_size=-512"}
	db, err := sql.Open("sqlite3", dsn.String())
	if err != nil {
		return nil, err
	}
	c := &catalog{db: db, statements: map[string]*sql.Stmt{}}
	if c.conn, err = db.Conn(context.Background()); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	if err := c.prepareFormat(); err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

func (c *catalog) prepareFormat() error {
	var version int
	if err := c.each("PRAGMA user_version", nil, func(r *sql.Rows) error { return r.Scan(&version) }); err != nil {
		return err
	}
	if version > formatVersion {
		return fmt.Errorf("it has format %d, from a newer Earshot; this one reads up to format %d", version, formatVersion)
	}
	script := "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 256; BEGIN IMMEDIATE;"
	if version == 0 {
		script += fmt.Sprintf("%s PRAGMA user_version = %d; COMMIT; BEGIN;", schema, formatVersion)
	}
	return c.script(script)
}

func (c *catalog) script(text string) error {
	_, err := c.conn.ExecContext(context.Background(), text)
	return err
}

func (c *catalog) statement(query string) (stmt *sql.Stmt, err error) {
	if stmt = c.statements[query]; stmt == nil {
		if stmt, err = c.conn.PrepareContext(context.Background(), query); err == nil {
			c.statements[query] = stmt
		}
	}
	return stmt, err
}

func (c *catalog) exec(query string, args ...any) error {
	stmt, err := c.statement(query)
	if err == nil {
		c.changed = true
		_, err = stmt.Exec(args...)
	}
	return err
}

// errEnough lets a visitor end a query early.
var errEnough = errors.New("enough rows")

func (c *catalog) each(query string, args []any, visit func(*sql.Rows) error) error {
	stmt, err := c.statement(query)
	if err != nil {
		return err
	}
	rows, err := stmt.Query(args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); errors.Is(err, errEnough) {
			break
		} else if err != nil {
			return err
		}
	}
	return rows.Err()
}

func (c *catalog) commit() error {
	if !c.changed {
		return nil
	}
	c.changed = false
	return c.script("COMMIT; BEGIN")
}

func (c *catalog) close() error {
	for _, stmt := range c.statements {
		stmt.Close()
	}
	return errors.Join(c.conn.Close(), c.db.Close())
}

// copies visits the rows that the rest of a SELECT statement picks.
func (c *catalog) copies(rest string, args []any, visit func(Copy) (more bool)) error {
	const columns = "SELECT id, size, bytes, complete, class, via, pinned, worth, have, used, uses, bonus FROM copies "
	return c.each(columns+rest, args, func(r *sql.Rows) error {
		var row Copy
		var id []byte
		if err := r.Scan(&id, &row.Size, &row.Bytes, &row.Complete, &row.Class, &row.Via, &row.Pinned, &row.Worth, &row.have,
			&row.use.last, &row.use.count, &row.use.bonus); err != nil {
			return err
		}
		if copy(row.ID[:], id); !visit(row) {
			return errEnough
		}
		return nil
	})
}

func (c *catalog) putCopy(row *Copy, grade float64) error {
	return c.exec("REPLACE INTO copies VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		row.ID[:], row.Size, row.Bytes, row.Complete, row.Class, row.Via, row.Pinned, row.Worth, row.have,
		row.use.last, row.use.count, row.use.bonus, grade)
}
