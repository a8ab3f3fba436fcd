package meshcache

import (
	"errors"
	"fmt"
	"io"
	"os"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// journalSlack is how much of the journal may be outdated before it is worth
// asking whether most of it is.
const journalSlack = 256 << 10

const readProgress = "SELECT epoch, length FROM progress"

// The journal repeats the pins and our own records, which the mesh could not give
// back. Either it or the catalog can be made from the other. The catalog notes how
// far it has entered the journal, so a start reads only what a crash left between.
type journal struct {
	position
	pending []entry // in the catalog, but not yet committed
	// stale is set if the file must be written anew, and rewritten once it has been.
	stale, rewritten bool
}

// promise enters e in the catalog, and in the journal at the next Sync.
func (s *Store) promise(e entry) error {
	if size := entryHeader + len(e.Key) + len(e.Body); size > maxFrame {
		return fmt.Errorf("a record or pin has at most %d bytes, not %d", maxFrame, size)
	}
	err := s.enter(e)
	if err == nil {
		s.journal.pending = append(s.journal.pending, e)
	}
	return err
}

func (s *Store) enter(e entry) error {
	switch e.verb {
	case putRecord:
		return s.catalog.exec("REPLACE INTO records VALUES (?, ?, 1, ?)", e.Key, e.File[:], append([]byte{}, e.Body...))
	case removeRecord:
		return s.catalog.exec("DELETE FROM records WHERE key = ? AND own", e.Key)
	case putPin:
		return s.catalog.exec("REPLACE INTO pins VALUES (?, ?)", e.Key, e.File[:])
	}
	return s.catalog.exec("DELETE FROM pins WHERE key = ?", e.Key)
}

// catchUp enters what a catalog that has just been opened lacks.
func (s *Store) catchUp() error {
	j := &s.journal
	var entered position
	if err := s.catalog.scan(readProgress, nil, &entered.epoch, &entered.length); err != nil {
		return err
	}
	end, err := readJournal(s.path(journalFile), entered, s.enter)
	if err != nil && !errors.Is(err, errTorn) {
		return err
	}
	j.stale = err != nil || end != entered
	j.position = position{max(end.epoch, entered.epoch), end.length}
	for _, e := range j.pending {
		if err := s.enter(e); err != nil {
			return err
		}
	}
	if !j.stale && len(j.pending) == 0 {
		return nil
	}
	return s.restorePromised()
}

// writeJournal makes the pending entries durable. The caller holds s.writing.
func (s *Store) writeJournal() error {
	j := &s.journal
	if !j.stale && len(j.pending) == 0 {
		return nil
	}
	var tail []byte
	for _, e := range j.pending {
		tail = append(tail, e.frame()...)
	}
	write := func() error { return s.appendJournal(tail) }
	if grown := j.length + int64(len(tail)); j.stale || grown/journalSlack > j.length/journalSlack && grown > 2*s.promisedBytes() {
		write = s.rewriteJournal
	}
	if err := write(); err != nil {
		return err
	}
	j.pending, j.stale = nil, false
	return s.locked(func() error { return s.catalog.exec("UPDATE progress SET epoch = ?, length = ?", j.epoch, j.length) })
}

// promisedBytes is about the size of a journal with nothing outdated.
func (s *Store) promisedBytes() (bytes int64) {
	const query = `SELECT (SELECT coalesce(sum(?1 + length(key) + length(body)), 0) FROM records WHERE own) +
		(SELECT coalesce(sum(?1 + length(key)), 0) FROM pins)`
	_ = s.locked(func() error { return s.catalog.scan(query, []any{frameHeader + entryHeader}, &bytes) }) // the commit will fail too
	return bytes
}

func (s *Store) appendJournal(tail []byte) error {
	path := s.path(journalFile)
	if info, err := os.Stat(path); err != nil || info.Size() != s.journal.length {
		return s.rewriteJournal()
	}
	f, err := os.OpenFile(path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(tail)
	s.journal.length += int64(len(tail))
	return errors.Join(err, f.Sync(), f.Close())
}

func (s *Store) rewriteJournal() error {
	next := position{epoch: s.journal.epoch + 1}
	err := durable.Replace(s.path(journalFile), func(w io.Writer) (failed error) {
		write := func(frame []byte) bool {
			if failed == nil {
				_, failed = w.Write(frame)
			}
			next.length += int64(len(frame))
			return failed == nil
		}
		write(frame(be.AppendUint64(nil, uint64(next.epoch))))
		pins, err := s.Pins()
		for key, id := range pins {
			write((&entry{putPin, Record{Key: key, File: id}}).frame())
		}
		err = errors.Join(err, s.eachRecord("own AND", func(r Record) bool { return write((&entry{putRecord, r}).frame()) }))
		return errors.Join(err, failed)
	})
	s.journal.position, s.journal.rewritten = next, true
	return err
}
