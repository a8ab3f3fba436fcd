package meshcache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"syscall"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// maxFaults is the most faults that a Report lists.
const maxFaults = 1000

// A Report is what a check found.
type Report struct {
	// Files and Chunks were read and verified.
	Files  int64 `json:"files"`
	Chunks int64 `json:"chunks"`
	// Stray is the bytes on disk that belong to no copy.
	Stray int64 `json:"stray_bytes"`
	// Recovered counts the copies that a lost catalog got back.
	Recovered int64 `json:"recovered"`
	// Faults are the first 1,000.
	Faults []Fault `json:"faults"`
}

// A Fault is damage to a copy, or else to the Store's own files.
type Fault struct {
	File    ID     `json:"file,omitzero"`
	Problem string `json:"problem"`
	Mended  bool   `json:"mended"`
}

func (r *Report) add(f Fault) {
	if len(r.Faults) < maxFaults {
		r.Faults = append(r.Faults, f)
	}
}

// Check reads all of the Store, and verifies each chunk by its proof. To repair,
// it rebuilds a damaged catalog or journal, deletes stray bytes, and strikes
// damaged chunks. That mends a cached copy; a pinned one is left Wanting.
func (s *Store) Check(ctx context.Context, repair bool) (Report, error) {
	r := Report{Faults: []Fault{}}
	if err := s.checkBooks(repair, &r); err != nil {
		return r, err
	}
	if slices.ContainsFunc(r.Faults, func(f Fault) bool { return f.Problem == errCorrupt.Error() && !f.Mended }) {
		return r, nil // there is nothing to check the rest against
	}
	if err := s.sweep(ctx, repair, &r); err != nil {
		return r, err
	}
	var failed error
	buf := make([]byte, BufferSize)
	err := s.Each(ID{}, func(c Copy) bool { failed = s.checkCopy(ctx, &c, buf, repair, &r); return failed == nil })
	if err = cmp.Or(err, failed); err != nil || !repair {
		return r, err
	}
	// What has been struck is stray now.
	return r, errors.Join(s.Sync(), s.sweep(ctx, true, new(Report)))
}

// checkBooks checks the catalog and the journal.
func (s *Store) checkBooks(repair bool, r *Report) error {
	s.writing.Lock()
	defer s.writing.Unlock()
	end, err := readJournal(s.path(journalFile), position{}, func(entry) error { return nil })
	if err != nil && !errors.Is(err, errTorn) {
		return err
	}
	torn := err != nil || end.epoch == s.journal.epoch && end.length < s.journal.length
	if torn {
		r.add(Fault{Problem: errTorn.Error(), Mended: repair})
		s.journal.stale = s.journal.stale || repair
	}
	err = s.locked(func() error { return cmp.Or(s.catalog.verify(), s.catalog.failed) })
	switch {
	case errors.Is(err, errCorrupt):
		r.add(Fault{Problem: errCorrupt.Error(), Mended: repair})
	case err != nil && !repair && !errors.Is(err, errLooking):
		r.add(Fault{Problem: err.Error()})
	}
	if !repair {
		return nil
	}
	return s.flush()
}

func (s *Store) checkCopy(ctx context.Context, c *Copy, buf []byte, repair bool, r *Report) error {
	r.Files++
	var damaged uint32
	for chunk := range c.extents() * extentSlots {
		if !c.Has(chunk) {
			continue
		}
		r.Chunks++
		if err := ctx.Err(); err != nil {
			return err
		}
		if _, err := s.verify(c.ID, chunk, buf); err == nil {
			continue
		}
		if bad, err := s.condemn(c.ID, chunk, buf, repair); err != nil {
			return err
		} else if bad {
			damaged++
		}
	}
	switch total := content.Chunks(c.Size); {
	case c.Pinned && c.Size == content.UnknownSize:
		r.add(Fault{File: c.ID, Problem: "the pinned file lacks its end"})
	case c.Pinned && (damaged > 0 || !c.Complete):
		r.add(Fault{File: c.ID, Problem: fmt.Sprintf("the pinned file has lost %d of %d chunks", total-c.Chunks()+damaged, total)})
	case damaged > 0:
		r.add(Fault{File: c.ID, Problem: fmt.Sprintf("the cached copy has lost %d of %d chunks", damaged, c.Chunks()), Mended: repair})
	}
	return nil
}

func (s *Store) verify(id ID, chunk uint32, buf []byte) (Block, error) {
	b, err := s.extents(id).read(chunk, buf)
	if err == nil && b.Verify(id, chunk) != nil {
		return nil, errDamaged
	}
	return b, err
}

// condemn looks at a chunk again, now that nobody can be writing or evicting it.
func (s *Store) condemn(id ID, chunk uint32, buf []byte, repair bool) (bad bool, _ error) {
	s.writing.Lock()
	defer s.writing.Unlock()
	c, _ := s.Get(id) // with no copy, it has no chunks
	_, err := s.verify(id, chunk, buf)
	switch {
	case err == nil || !c.Has(chunk):
		return false, nil
	case !errors.Is(err, errDamaged) && !errors.Is(err, syscall.EIO): // a bad sector is damage
		return false, err
	case !repair:
		return true, nil
	}
	// Read goes by the checksum, which may be sound.
	_, _ = s.extents(id).write(chunk, nil, nil) // if this fails, so will reading
	return true, s.strike(id, chunk)
}
