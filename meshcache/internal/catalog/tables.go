package catalog

import (
	"database/sql"

	"github.com/earshot-mesh/earshot/internal/base/content"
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

// A Copy is a row of the table of copies. The Store gives the columns their meaning.
type Copy struct {
	ID               content.ID
	Size, Bytes      int64
	Complete, Pinned bool
	Class, Via       uint8
	Worth            float64
	Have             []byte
	Used, Bonus      float64
	Uses             int64
}

// copies yields the rows that the rest of a SELECT statement picks.
func (c *Catalog) copies(rest string, args []any, yield func(Copy) (more bool)) error {
	const columns = "SELECT id, size, bytes, complete, class, via, pinned, worth, have, used, uses, bonus FROM copies "
	return c.each(columns+rest, args, func(r *sql.Rows) error {
		var row Copy
		var id []byte
		err := r.Scan(&id, &row.Size, &row.Bytes, &row.Complete, &row.Class, &row.Via, &row.Pinned, &row.Worth, &row.Have,
			&row.Used, &row.Uses, &row.Bonus)
		if err != nil {
			return err
		}
		row.ID = toID(id)
		if !yield(row) {
			return errEnough
		}
		return nil
	})
}

// toID accepts a column of any length, since a damaged row must not cause a panic.
func toID(column []byte) (id content.ID) {
	copy(id[:], column)
	return id
}

// page returns the first 256 copies that the rest of a SELECT statement picks.
func (c *Catalog) page(rest string, args ...any) (page []Copy, err error) {
	err = c.copies(rest+" LIMIT 256", args, func(row Copy) bool {
		page = append(page, row)
		return true
	})
	return page, err
}

// Copy returns a file's copy, if there is one.
func (c *Catalog) Copy(id content.ID) (row Copy, found bool, err error) {
	err = c.copies("WHERE id = ?", []any{id[:]}, func(first Copy) bool {
		row, found = first, true
		return false
	})
	return row, found, err
}

// CopiesAfter returns up to 256 copies whose ids come after one, in order.
func (c *Catalog) CopiesAfter(id content.ID) ([]Copy, error) {
	return c.page("WHERE id > ? ORDER BY id", id[:])
}

// PartialPinnedAfter is CopiesAfter for the pinned copies that lack chunks.
func (c *Catalog) PartialPinnedAfter(id content.ID) ([]Copy, error) {
	return c.page("INDEXED BY eviction WHERE pinned = 1 AND NOT complete AND id > ? ORDER BY id", id[:])
}

// Evictable yields the copies of a class that are not pinned: the lowest grade
// first, and then the least recently used. yield must not call the Catalog.
func (c *Catalog) Evictable(class uint8, yield func(Copy) (more bool)) error {
	return c.copies("WHERE pinned = 0 AND class = ? ORDER BY grade, used", []any{class}, yield)
}

// PutCopy stores a row, with the grade by which Evictable sorts it.
func (c *Catalog) PutCopy(row Copy, grade float64) error {
	return c.exec("REPLACE INTO copies VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		row.ID[:], row.Size, row.Bytes, row.Complete, row.Class, row.Via, row.Pinned, row.Worth, row.Have,
		row.Used, row.Uses, row.Bonus, grade)
}

// PutCopyLazily is PutCopy for a change that is not worth a write to the flash of
// its own. It leaves Dirty as it is.
func (c *Catalog) PutCopyLazily(row Copy, grade float64) error {
	dirty := c.dirty
	err := c.PutCopy(row, grade)
	c.dirty = dirty
	return err
}

// DeleteCopy deletes a file's copy, if there is one.
func (c *Catalog) DeleteCopy(id content.ID) error {
	return c.exec("DELETE FROM copies WHERE id = ?", id[:])
}

// A Total sums up the copies of one class that are pinned, or that are not.
type Total struct {
	Pinned       bool
	Class        uint8
	Bytes, Files int64
	LastUsed     float64
}

// Totals sums up all the copies.
func (c *Catalog) Totals() (totals []Total, err error) {
	err = c.each("SELECT pinned, class, sum(bytes), count(*), max(used) FROM copies GROUP BY pinned, class", nil, func(r *sql.Rows) error {
		var t Total
		err := r.Scan(&t.Pinned, &t.Class, &t.Bytes, &t.Files, &t.LastUsed)
		totals = append(totals, t)
		return err
	})
	return totals, err
}

// Grading returns the name of the ranking that gave the copies their grades.
func (c *Catalog) Grading() (name string, err error) {
	err = c.scan("SELECT ranking FROM grading", nil, &name)
	return name, err
}

// SetGrading sets what Grading returns.
func (c *Catalog) SetGrading(name string) error {
	return c.exec("UPDATE grading SET ranking = ?", name)
}

// A Record is a row of the table of records.
type Record struct {
	Key  string
	File content.ID
	Own  bool
	Body []byte
}

func (c *Catalog) records(rest string, args ...any) (found []Record, err error) {
	err = c.each("SELECT key, file, own, body FROM records "+rest, args, func(rows *sql.Rows) error {
		var r Record
		var file []byte
		err := rows.Scan(&r.Key, &file, &r.Own, &r.Body)
		r.File = toID(file)
		found = append(found, r)
		return err
	})
	return found, err
}

// Record returns the record with a key, if there is one.
func (c *Catalog) Record(key string) (r Record, found bool, err error) {
	rows, err := c.records("WHERE key = ?", key)
	if err != nil || len(rows) == 0 {
		return Record{}, false, err
	}
	return rows[0], true, nil
}

// IsOwn reports whether a key has a record, and that is the router's own.
func (c *Catalog) IsOwn(key string) (own bool, err error) {
	err = c.scan("SELECT own FROM records WHERE key = ?", []any{key}, &own)
	return own, err
}

// RecordsOf returns up to 256 records that point to a file, own ones first.
func (c *Catalog) RecordsOf(id content.ID) ([]Record, error) {
	return c.records("WHERE file = ? ORDER BY own DESC LIMIT 256", id[:])
}

// RecordsAfter returns up to 64 records whose keys come after one, in order.
func (c *Catalog) RecordsAfter(key string) ([]Record, error) {
	return c.records("WHERE key > ? ORDER BY key LIMIT 64", key)
}

// OwnRecordsAfter is RecordsAfter for own records.
func (c *Catalog) OwnRecordsAfter(key string) ([]Record, error) {
	return c.records("WHERE own AND key > ? ORDER BY key LIMIT 64", key)
}

// PutRecord stores r in place of any record with its key.
func (c *Catalog) PutRecord(r Record) error {
	if r.Body == nil {
		r.Body = []byte{} // nil would be NULL
	}
	return c.exec("REPLACE INTO records VALUES (?, ?, ?, ?)", r.Key, r.File[:], r.Own, r.Body)
}

// DeleteOwnRecord deletes the record with a key, if it is an own one.
func (c *Catalog) DeleteOwnRecord(key string) error {
	return c.exec("DELETE FROM records WHERE key = ? AND own", key)
}

// DeleteCachedRecord deletes the record with a key, unless it is an own one.
func (c *Catalog) DeleteCachedRecord(key string) error {
	return c.exec("DELETE FROM records WHERE key = ? AND NOT own", key)
}

// DeleteCachedRecordsOf deletes the records that point to a file, but for own ones.
func (c *Catalog) DeleteCachedRecordsOf(id content.ID) error {
	return c.exec("DELETE FROM records WHERE file = ? AND NOT own", id[:])
}

// Pins returns the file of every pin, by its key.
func (c *Catalog) Pins() (map[string]content.ID, error) {
	pins := map[string]content.ID{}
	return pins, c.each("SELECT key, file FROM pins", nil, func(rows *sql.Rows) error {
		var key string
		var file []byte
		err := rows.Scan(&key, &file)
		pins[key] = toID(file)
		return err
	})
}

// PutPin stores a pin in place of any with its key.
func (c *Catalog) PutPin(key string, id content.ID) error {
	return c.exec("REPLACE INTO pins VALUES (?, ?)", key, id[:])
}

// DeletePin deletes the pin with a key, if there is one.
func (c *Catalog) DeletePin(key string) error { return c.exec("DELETE FROM pins WHERE key = ?", key) }

// reasons selects what keeps files pinned: the own records and the pins. Those of
// a name that has been removed or withdrawn point at the zero id, which is no file.
const reasons = "(SELECT file, own FROM records WHERE own UNION ALL SELECT file, 0 FROM pins)"

// ReasonBytes returns the size of the keys and bodies of all pins and own records,
// with an overhead for each.
func (c *Catalog) ReasonBytes(overhead int) (bytes int64, err error) {
	const query = `SELECT (SELECT coalesce(sum(?1 + length(key) + length(body)), 0) FROM records WHERE own) +
		(SELECT coalesce(sum(?1 + length(key)), 0) FROM pins)`
	err = c.scan(query, []any{overhead}, &bytes)
	return bytes, err
}

// PinnedWithoutReason returns up to 256 pinned copies at which neither a pin nor an
// own record points.
func (c *Catalog) PinnedWithoutReason() ([]Copy, error) {
	return c.page(`WHERE id IN (SELECT id FROM copies WHERE pinned = 1 EXCEPT SELECT file FROM pins
		EXCEPT SELECT file FROM records WHERE own)`)
}

// UnpinnedWithReasonAfter returns up to 256 files that have no pinned copy, though
// a pin or an own record points at them. Their ids come after one, in order.
func (c *Catalog) UnpinnedWithReasonAfter(id content.ID) (files []content.ID, err error) {
	const query = "SELECT file FROM " + reasons + `
		WHERE file > ? AND NOT EXISTS (SELECT 1 FROM copies WHERE id = file AND pinned) GROUP BY file ORDER BY file LIMIT 256`
	err = c.each(query, []any{id[:]}, func(r *sql.Rows) error {
		var file []byte
		err := r.Scan(&file)
		files = append(files, toID(file))
		return err
	})
	return files, err
}

// EachUnfulfilled calls found with every file that has no complete pinned copy,
// though a pin or an own record points at it, and says whether an own record does.
// found must not call the Catalog.
func (c *Catalog) EachUnfulfilled(found func(id content.ID, own bool)) error {
	const query = "SELECT file, max(own) FROM " + reasons + `
		WHERE file != zeroblob(32) AND NOT EXISTS (SELECT 1 FROM copies WHERE id = file AND pinned AND complete) GROUP BY file`
	return c.each(query, nil, func(r *sql.Rows) error {
		var file []byte
		var own bool
		if err := r.Scan(&file, &own); err != nil {
			return err
		}
		found(toID(file), own)
		return nil
	})
}

// JournalPosition returns how far the journal has been applied to the catalog.
func (c *Catalog) JournalPosition() (epoch, length int64, err error) {
	err = c.scan("SELECT epoch, length FROM progress", nil, &epoch, &length)
	return epoch, length, err
}

// SetJournalPosition sets what JournalPosition returns.
func (c *Catalog) SetJournalPosition(epoch, length int64) error {
	return c.exec("UPDATE progress SET epoch = ?, length = ?", epoch, length)
}

// Rebuilding is true from a catalog's making until FinishRebuilding. Until then,
// the disk may hold copies that the catalog does not know of.
func (c *Catalog) Rebuilding() (rebuilding bool, err error) {
	err = c.scan("SELECT rebuilding FROM progress", nil, &rebuilding)
	return rebuilding, err
}

// FinishRebuilding notes that the catalog knows of every copy.
func (c *Catalog) FinishRebuilding() error { return c.exec("UPDATE progress SET rebuilding = 0") }
