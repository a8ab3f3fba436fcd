package meshcache

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"net/url"
	"os"
	"path/filepath"
	"syscall"

	"github.com/mattn/go-sqlite3"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

const walSuffix = "-wal"

var errCorrupt = errors.New("the catalog is damaged")

// withErrno tells SQLite's errors apart: those of the disk get the system's own
// error, and the rest are errCorrupt.
func withErrno(err error) error {
	if err == nil {
		return nil
	}
	failure, _ := errors.AsType[sqlite3.Error](err)
	cause := errCorrupt
	switch failure.Code {
	case sqlite3.ErrFull:
		cause = syscall.ENOSPC
	case sqlite3.ErrReadonly:
		cause = syscall.EROFS
	case sqlite3.ErrBusy, sqlite3.ErrLocked:
		cause = ErrInUse
	case sqlite3.ErrIoErr, sqlite3.ErrCantOpen, sqlite3.ErrNomem, sqlite3.ErrPerm:
		if cause = syscall.EIO; durable.Passing(failure.SystemErrno) {
			cause = failure.SystemErrno
		}
	}
	return fmt.Errorf("%w (SQLite: %w)", cause, err)
}

func connect(path, options string) (*catalog, error) {
	// An exclusive lock lets the write-ahead log do without the shared mmap that
	// jffs2 lacks.
	dsn := url.URL{Scheme: "file", OmitHost: true, Path: path, RawQuery: "_locking_mode=EXCLUSIVE&_busy_timeout=0&_cache_size=-512&" + options}
	db, err := sql.Open("sqlite3", dsn.String())
	if err != nil {
		return nil, err
	}
	conn, err := db.Conn(context.Background())
	if err != nil {
		return nil, errors.Join(withErrno(err), db.Close())
	}
	return &catalog{db: db, conn: conn, statements: map[string]*sql.Stmt{}}, nil
}

// openCatalog leaves it to the Store to sync, which SQLite would do with every
// reader waiting. See Store.commit.
func openCatalog(path string) (*catalog, error) {
	file, err := os.OpenFile(path, os.O_RDWR|os.O_CREATE, 0o600)
	if err != nil {
		return nil, err
	}
	short := cutShort(file)
	c, err := connect(path, "_synchronous=OFF")
	if err != nil {
		return nil, errors.Join(err, file.Close())
	}
	c.file = file
	if err = c.begin(); err == nil && short {
		err = c.verify() // the log may have the rest
	}
	if err == nil {
		err = durable.Sync(filepath.Dir(path)) // the log is made anew each time
	}
	if err != nil {
		return nil, errors.Join(err, c.close())
	}
	return c, nil
}

// cutShort reports whether a database has fewer pages than its header says.
func cutShort(file *os.File) bool {
	var header [32]byte
	if _, err := file.ReadAt(header[:], 0); err != nil {
		return false // SQLite will see that for itself
	}
	info, err := file.Stat()
	return err == nil && info.Size() < int64(be.Uint16(header[16:]))*int64(be.Uint32(header[28:]))
}

// readCatalog opens a catalog without writing a byte.
func readCatalog(path string) (*catalog, error) {
	options := "immutable=1" // which ignores the log, and so needs none
	if info, err := os.Stat(path + walSuffix); err == nil && info.Size() > 0 {
		options = "mode=ro&vfs=unix-none"
	}
	// SQLite deletes the log of an empty database.
	if info, err := os.Stat(path); err != nil || info.Size() == 0 {
		return nil, errCorrupt
	}
	return connect(path, options)
}

// memoryCatalog returns an empty catalog that needs no disk.
func memoryCatalog() (*catalog, error) {
	c, err := connect("catalog", "mode=memory")
	if err != nil {
		return nil, err
	}
	if err := c.begin(); err != nil {
		return nil, errors.Join(err, c.close())
	}
	c.standIn = true
	return c, nil
}

func (c *catalog) begin() error {
	var version int
	if err := c.scan("PRAGMA user_version", nil, &version); err != nil {
		return err
	}
	script := "PRAGMA journal_mode = WAL; PRAGMA wal_autocheckpoint = 0; BEGIN IMMEDIATE;"
	if version == 0 {
		script += fmt.Sprintf("%s PRAGMA user_version = %d;", schema, formatVersion)
		c.changed = true
	} else if version != formatVersion {
		return errCorrupt // a newer one was refused before it was opened
	}
	return c.script(script)
}

// verify reads the whole catalog.
func (c *catalog) verify() error {
	var verdict string
	if err := c.scan("PRAGMA integrity_check(1)", nil, &verdict); err != nil || verdict == "ok" {
		return err
	}
	return c.note(errors.New(verdict))
}

// close drops what has not been committed.
func (c *catalog) close() error {
	if c.closed {
		return nil
	}
	c.closed = true
	for _, stmt := range c.statements {
		stmt.Close()
	}
	// As it closes, SQLite moves the log into the database and deletes it. An
	// error may have ended the transaction already.
	for _, last := range []string{"ROLLBACK", "PRAGMA synchronous = FULL"} {
		_, _ = c.conn.ExecContext(context.Background(), last)
	}
	err := errors.Join(c.conn.Close(), c.db.Close())
	if c.file != nil {
		err = errors.Join(err, c.file.Close())
	}
	return err
}

func removeCatalog(path string) error {
	for _, suffix := range []string{walSuffix, "-journal", ""} {
		if err := os.Remove(path + suffix); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	return nil
}
