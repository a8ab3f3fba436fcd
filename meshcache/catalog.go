package meshcache

import (
	"cmp"
	"context"
	"database/sql"
	"errors"
	"os"
)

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

CREATE TABLE pins (key TEXT PRIMARY KEY, file BLOB NOT NULL);

CREATE TABLE progress (epoch INTEGER NOT NULL, length INTEGER NOT NULL, rebuilding INTEGER NOT NULL);
INSERT INTO progress VALUES (0, 0, 1);`

// A catalog is one connection, always inside a transaction, so that changes
// reach the flash in batches. Its caller serialises all use.
type catalog struct {
	db         *sql.DB
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	// file is the database, to sync it by. It stays open, since closing it would
	// drop SQLite's lock. It is nil if the catalog cannot be written.
	file    *os.File
	standIn bool // it is in memory
	changed bool
	closed  bool
	// failed is the first error. It is not known what that left of the
	// transaction, so from then on the catalog is only read.
	failed error
}

func (c *catalog) note(err error) error {
	if err = withErrno(err); c.failed == nil {
		c.failed = err
	}
	return err
}

func (c *catalog) script(text string) error {
	if c.failed != nil {
		return c.failed
	}
	_, err := c.conn.ExecContext(context.Background(), text)
	return c.note(err)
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
	if c.failed != nil {
		return c.failed
	}
	stmt, err := c.statement(query)
	if err == nil {
		c.changed = true
		_, err = stmt.Exec(args...)
	}
	return c.note(err)
}

// errEnough lets a visitor end a query early.
var errEnough = errors.New("enough rows")

func (c *catalog) each(query string, args []any, visit func(*sql.Rows) error) error {
	stmt, err := c.statement(query)
	if err != nil {
		return c.note(err)
	}
	rows, err := stmt.Query(args...)
	if err != nil {
		return c.note(err)
	}
	defer rows.Close()
	for rows.Next() {
		if err := visit(rows); errors.Is(err, errEnough) {
			break
		} else if err != nil {
			return c.note(err)
		}
	}
	return c.note(rows.Err())
}

// scan reads a query's first row, if it has one.
func (c *catalog) scan(query string, args []any, into ...any) error {
	return c.each(query, args, func(r *sql.Rows) error { return cmp.Or(r.Scan(into...), errEnough) })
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
