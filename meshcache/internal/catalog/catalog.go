// Package catalog is the SQLite database that indexes a Store, and all of its SQL.
//
// A Catalog is one connection that is always inside a transaction, so that changes
// reach the flash in batches. catalog.go opens, commits and closes it, and
// tables.go has the schema and the queries.
//
// After any error it is not known what is left of the transaction. So the Catalog
// keeps its first error, and refuses to write until it is opened again. A query
// that fails always says so: "no such row" is never how an error looks.
package catalog

import (
	"cmp"
	"context"
	"database/sql"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"syscall"

	"github.com/mattn/go-sqlite3"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

const (
	// Version is the format of the database, which stands in its user_version.
	Version = 1
	// LogSuffix follows the database's path in that of its write-ahead log.
	LogSuffix = "-wal"
	// maxLog is the size at which the log is due to be moved into the database.
	maxLog = 1 << 20
)

// Errors from a Catalog. Any other wraps the system's error, such as ENOSPC.
var (
	ErrDamaged = errors.New("the catalog is damaged")
	ErrInUse   = errors.New("another Earshot is using the folder")
)

// A Catalog is the database at one path. Its caller serialises all use, except
// where a method says otherwise.
type Catalog struct {
	path string

	// Each opening replaces the rest.
	generation int
	db         *sql.DB
	conn       *sql.Conn
	statements map[string]*sql.Stmt
	// file is the database, to sync it by. It stays open, since closing it would
	// drop SQLite's lock. It is nil if the catalog cannot be written.
	file     *os.File
	open     bool
	inMemory bool
	dirty    bool
	failed   error
}

// New returns a Catalog that is not yet open.
func New(path string) *Catalog { return &Catalog{path: path} }

// Open opens the database as it was last committed, and makes it if need be.
//
// SQLite is told not to sync, since every reader would wait while it did. Commit,
// SyncLog and Checkpoint do it instead, in the order that SQLite would.
func (c *Catalog) Open() error {
	_ = c.Close() // whatever was open is being given up
	file, err := os.OpenFile(c.path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return err
	}
	short := cutShort(file)
	if err := c.connect(c.path, "_synchronous=OFF"); err != nil {
		return errors.Join(err, file.Close())
	}
	c.file = file
	err = c.begin()
	if err == nil && short {
		err = c.Verify() // the log may have the rest
	}
	if err == nil {
		err = durable.Sync(filepath.Dir(c.path)) // the log is made anew each time
	}
	if err != nil {
		return errors.Join(err, c.Close())
	}
	return nil
}

// OpenReadOnly opens the database without writing a byte.
func (c *Catalog) OpenReadOnly() error {
	_ = c.Close()            // whatever was open is being given up
	options := "immutable=1" // which ignores the log, and so needs none
	if info, err := os.Stat(c.path + LogSuffix); err == nil && info.Size() > 0 {
		options = "mode=ro&vfs=unix-none"
	}
	// SQLite would delete the log of an empty database.
	switch info, err := os.Stat(c.path); {
	case err != nil && !errors.Is(err, os.ErrNotExist):
		return err
	case err != nil || info.Size() == 0:
		return ErrDamaged
	}
	return c.connect(c.path, options)
}

// OpenInMemory opens an empty database that needs no disk.
func (c *Catalog) OpenInMemory() error {
	_ = c.Close() // whatever was open is being given up
	if err := c.connect("catalog", "mode=memory"); err != nil {
		return err
	}
	if err := c.begin(); err != nil {
		return errors.Join(err, c.Close())
	}
	c.inMemory = true
	return nil
}

func (c *Catalog) connect(path, options string) error {
	// An exclusive lock lets the write-ahead log do without the shared mmap that
	// jffs2 lacks.
	dsn := url.URL{Scheme: "file", OmitHost: true, Path: path, RawQuery: "_locking_mode=EXCLUSIVE&_busy_timeout=0&_cache_size=-512&" + options}
	db, err := sql.Open("sqlite3", dsn.String())
	if err != nil {
		return err
	}
	conn, err := db.Conn(context.Background())
	if err != nil {
		return errors.Join(classify(err), db.Close())
	}
	c.generation++
	c.db, c.conn, c.statements, c.file = db, conn, map[string]*sql.Stmt{}, nil
	c.open, c.inMemory, c.dirty, c.failed = true, false, false, nil
	return nil
}

func (c *Catalog) begin() error {
	var version int
	if err := c.scan("PRAGMA user_version", nil, &version); err != nil {
		return err
	}
	script := "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; BEGIN IMMEDIATE;"
	if version == 0 {
		script += fmt.Sprintf("%s PRAGMA user_version = %d;", schema, Version)
		c.dirty = true
	} else if version != Version {
		return ErrDamaged // the caller has refused a newer one by StoredVersion
	}
	return c.script(script)
}

// cutShort reports whether a database has fewer pages than its header says.
func cutShort(file *os.File) bool {
	var header [32]byte
	if _, err := file.ReadAt(header[:], 0); err != nil {
		return false // SQLite will see that for itself
	}
	pageSize, pages := binary.BigEndian.Uint16(header[16:]), binary.BigEndian.Uint32(header[28:])
	info, err := file.Stat()
	return err == nil && info.Size() < int64(pageSize)*int64(pages)
}

// StoredVersion returns the Version of the database at a path, or 0 if it cannot
// tell. It reads the header itself, since SQLite may write to what it opens.
func StoredVersion(path string) int {
	f, err := os.Open(path)
	if err != nil {
		return 0
	}
	defer f.Close()
	var header [64]byte
	if _, err := io.ReadFull(f, header[:]); err != nil || !strings.HasPrefix(string(header[:]), "SQLite format 3\x00") {
		return 0
	}
	version := binary.BigEndian.Uint32(header[60:])
	if version > 0xff { // this is more likely damage than a release
		return 0
	}
	return int(version)
}

// Close drops what has not been committed. It does nothing if nothing is open.
func (c *Catalog) Close() error {
	if !c.open {
		return nil
	}
	c.open = false
	for _, stmt := range c.statements {
		stmt.Close()
	}
	// As it closes, SQLite moves the log into the database and deletes it, so it
	// must sync. An error may have ended the transaction already.
	for _, last := range []string{"ROLLBACK", "PRAGMA synchronous = FULL"} {
		_, _ = c.conn.ExecContext(context.Background(), last)
	}
	err := errors.Join(c.conn.Close(), c.db.Close())
	if c.file != nil {
		err = errors.Join(err, c.file.Close())
	}
	return err
}

// Delete deletes the files of a Catalog that is closed.
func (c *Catalog) Delete() error {
	for _, suffix := range []string{LogSuffix, "-journal", ""} {
		if err := os.Remove(c.path + suffix); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}

// Generation changes each time that the Catalog is opened.
func (c *Catalog) Generation() int { return c.generation }

// InMemory reports whether it was opened by OpenInMemory.
func (c *Catalog) InMemory() bool { return c.inMemory }

// Err returns why the Catalog refuses to write, or nil.
func (c *Catalog) Err() error { return c.failed }

// Fail makes the Catalog refuse to write, unless err is nil. An earlier error stays.
func (c *Catalog) Fail(err error) { c.failed = cmp.Or(c.failed, err) }

// Refuse makes the Catalog refuse to write, with a cause that replaces any other.
func (c *Catalog) Refuse(cause error) { c.failed = cause }

// Dirty reports whether there are changes that call for a Commit.
func (c *Catalog) Dirty() bool { return c.dirty }

// MarkDirty calls for a Commit.
func (c *Catalog) MarkDirty() { c.dirty = true }

// Commit writes the transaction to the log, and begins the next. It is not durable
// until SyncLog, and nothing may be written in between.
func (c *Catalog) Commit() error {
	c.dirty = false
	return c.script("COMMIT; BEGIN")
}

// SyncLog makes the last Commit durable, and reports whether the log has grown
// enough for a Checkpoint. Queries may run meanwhile.
func (c *Catalog) SyncLog() (long bool, err error) {
	if err := durable.Sync(c.path + LogSuffix); err != nil {
		return false, err
	}
	info, err := os.Stat(c.path + LogSuffix)
	return err == nil && info.Size() >= maxLog, err
}

// Checkpoint follows SyncLog. It moves the log into the database, and empties the
// log only once that is durable. It holds queries, the lock by which the caller
// serialises them, only while SQLite is at work, so that they run during each sync.
func (c *Catalog) Checkpoint(queries sync.Locker) error {
	checkpoint := func(mode string) error {
		queries.Lock()
		defer queries.Unlock()
		return c.script("COMMIT; PRAGMA wal_checkpoint(" + mode + "); BEGIN")
	}
	if err := checkpoint("PASSIVE"); err != nil {
		return err
	}
	if err := c.file.Sync(); err != nil {
		return err
	}
	if err := checkpoint("TRUNCATE"); err != nil {
		return err
	}
	return durable.Sync(c.path + LogSuffix)
}

// Verify reads the whole database.
func (c *Catalog) Verify() error {
	var verdict string
	if err := c.scan("PRAGMA integrity_check(1)", nil, &verdict); err != nil || verdict == "ok" {
		return err
	}
	return c.note(errors.New(verdict))
}

// classify tells SQLite's errors apart: those of the disk get the system's own
// error, and the rest are ErrDamaged.
func classify(err error) error {
	if err == nil {
		return nil
	}
	failure, _ := errors.AsType[sqlite3.Error](err)
	cause := ErrDamaged
	switch failure.Code {
	case sqlite3.ErrFull:
		cause = syscall.ENOSPC
	case sqlite3.ErrReadonly:
		cause = syscall.EROFS
	case sqlite3.ErrBusy, sqlite3.ErrLocked:
		cause = ErrInUse
	case sqlite3.ErrIoErr, sqlite3.ErrCantOpen, sqlite3.ErrNomem, sqlite3.ErrPerm:
		cause = syscall.EIO
		if durable.Passing(failure.SystemErrno) {
			cause = failure.SystemErrno
		}
	}
	return fmt.Errorf("%w (SQLite: %w)", cause, err)
}

// note classifies an error from SQLite, and keeps it if it is the first.
func (c *Catalog) note(err error) error {
	err = classify(err)
	c.Fail(err)
	return err
}

func (c *Catalog) script(text string) error {
	if c.failed != nil {
		return c.failed
	}
	_, err := c.conn.ExecContext(context.Background(), text)
	return c.note(err)
}

// statement prepares each query only once.
func (c *Catalog) statement(query string) (*sql.Stmt, error) {
	if stmt := c.statements[query]; stmt != nil {
		return stmt, nil
	}
	stmt, err := c.conn.PrepareContext(context.Background(), query)
	if err == nil {
		c.statements[query] = stmt
	}
	return stmt, err
}

func (c *Catalog) exec(query string, args ...any) error {
	if c.failed != nil {
		return c.failed
	}
	stmt, err := c.statement(query)
	if err == nil {
		c.dirty = true
		_, err = stmt.Exec(args...)
	}
	return c.note(err)
}

// errEnough lets the reader of a query's rows end it early.
var errEnough = errors.New("enough rows")

func (c *Catalog) each(query string, args []any, read func(*sql.Rows) error) error {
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
		if err := read(rows); errors.Is(err, errEnough) {
			break
		} else if err != nil {
			return c.note(err)
		}
	}
	return c.note(rows.Err())
}

// scan reads a query's first row, if it has one.
func (c *Catalog) scan(query string, args []any, into ...any) error {
	return c.each(query, args, func(r *sql.Rows) error { return cmp.Or(r.Scan(into...), errEnough) })
}
