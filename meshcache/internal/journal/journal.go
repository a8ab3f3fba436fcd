// Package journal keeps a second copy of what the mesh could not give back to a
// router: its pins and its own records.
//
// A Journal is a file of Entry values that is only appended to, until most of it
// is outdated and it is written anew from a Source. Either it or the catalog can be
// made from the other. The catalog notes the Position up to which it has applied
// the journal, so a start reads only what a crash left between the two.
package journal

import (
	"errors"
	"io"
	"os"

	"github.com/earshot-mesh/earshot/internal/base/durable"
)

// Slack is how much the file grows between two looks at whether most of it is
// outdated.
const Slack = 256 << 10

// A Source is what a journal is written anew from. It must already include the
// entries that were given to Add.
type Source interface {
	// Size is about the size of a journal with nothing outdated.
	Size() int64
	// Each yields an entry for every pin and own record.
	Each(yield func(Entry) (more bool)) error
}

// A Journal is the file, and the entries that wait to be written to it. It is not
// safe for concurrent use.
type Journal struct {
	path      string
	end       Position
	pending   []Entry
	stale     bool // the file must be written anew
	rewritten bool // it has been, and the catalog has not caught up for good
}

// New returns the Journal at a path. It reads nothing until Replay.
func New(path string) *Journal { return &Journal{path: path} }

// Replay calls apply with all that a catalog lacks which has got as far as
// applied: the rest of the file, and then the entries that wait to be written.
// Damage is no error. It ends the reading, and has the file written anew.
func (j *Journal) Replay(applied Position, apply func(Entry) error) error {
	end, err := read(j.path, applied, apply)
	if err != nil && !errors.Is(err, ErrDamaged) {
		return err
	}
	j.stale = err != nil || end != applied
	j.end = Position{max(end.Epoch, applied.Epoch), end.Length}
	for _, e := range j.pending {
		if err := apply(e); err != nil {
			return err
		}
	}
	return nil
}

// Expect takes the place of Replay for a catalog that cannot be written. It tells
// Verify how far the file should go.
func (j *Journal) Expect(end Position) { j.end = end }

// Add queues an entry, which must be valid, for the next Flush.
func (j *Journal) Add(e Entry) { j.pending = append(j.pending, e) }

// MarkStale has the next Flush write the file anew.
func (j *Journal) MarkStale() { j.stale = true }

// Dirty reports whether Flush has anything to do.
func (j *Journal) Dirty() bool { return j.stale || len(j.pending) > 0 }

// Rewritten reports whether the file has been written anew since ClearRewritten.
// Such a file no longer tells of removals, so a catalog that fell back to before it
// would bring removed entries back.
func (j *Journal) Rewritten() bool { return j.rewritten }

// ClearRewritten resets Rewritten.
func (j *Journal) ClearRewritten() { j.rewritten = false }

// Flush makes the queued entries durable, and returns where the file then ends.
// If it fails, they stay queued.
func (j *Journal) Flush(source Source) (Position, error) {
	var tail []byte
	for _, e := range j.pending {
		tail = append(tail, e.frame()...)
	}
	var err error
	if j.stale || j.mostlyOutdated(int64(len(tail)), source) || !j.endsAsExpected() {
		err = j.rewrite(source)
	} else {
		err = j.append(tail)
	}
	if err == nil {
		j.pending, j.stale = nil, false
	}
	return j.end, err
}

func (j *Journal) mostlyOutdated(more int64, source Source) bool {
	grown := j.end.Length + more
	return grown/Slack > j.end.Length/Slack && grown > 2*source.Size()
}

func (j *Journal) endsAsExpected() bool {
	info, err := os.Stat(j.path)
	return err == nil && info.Size() == j.end.Length
}

func (j *Journal) append(tail []byte) error {
	f, err := os.OpenFile(j.path, os.O_WRONLY|os.O_APPEND, 0)
	if err != nil {
		return err
	}
	_, err = f.Write(tail)
	j.end.Length += int64(len(tail))
	return errors.Join(err, f.Sync(), f.Close())
}

func (j *Journal) rewrite(source Source) error {
	next := Position{Epoch: j.end.Epoch + 1}
	err := durable.Replace(j.path, func(w io.Writer) error {
		var failed error
		write := func(frame []byte) bool {
			if failed == nil {
				_, failed = w.Write(frame)
			}
			next.Length += int64(len(frame))
			return failed == nil
		}
		write(frame(be.AppendUint64(nil, uint64(next.Epoch))))
		err := source.Each(func(e Entry) bool { return write(e.frame()) })
		return errors.Join(err, failed)
	})
	// Even after an error, the new file may have taken the old one's place.
	j.end, j.rewritten = next, true
	return err
}

// Verify reads the whole file. It returns ErrDamaged if that is missing, damaged
// or shorter than it was.
func (j *Journal) Verify() error {
	end, err := read(j.path, Position{}, func(Entry) error { return nil })
	if err == nil && end.Epoch == j.end.Epoch && end.Length < j.end.Length {
		return ErrDamaged
	}
	return err
}
