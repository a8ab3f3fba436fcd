package meshcache

import (
	"context"
	"errors"
	"os"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// Tidy brings the extents into step with the catalog, if they may not be: after
// Open, and after trouble. It deletes those that were never committed or, if the
// catalog was lost, takes them back as optional copies. The Store serves
// meanwhile.
func (s *Store) Tidy(ctx context.Context) (r Report, err error) {
	unlock := s.lock()
	due := s.untidy && s.catalog.failed == nil
	s.untidy = s.untidy && !due
	unlock()
	if !due {
		return r, nil
	}
	if err = s.sweep(ctx, true, &r); err != nil {
		defer s.lock()()
		s.untidy = true
	}
	return r, err
}

func (s *Store) sweep(ctx context.Context, repair bool, r *Report) error {
	w := sweeper{Store: s, repair: repair, report: r}
	if err := s.locked(func() error {
		w.began = s.catalog
		return s.catalog.scan("SELECT rebuilding FROM progress", nil, &w.rebuilding)
	}); err != nil {
		return err
	}
	shards, err := os.ReadDir(s.path(filesDir))
	if err != nil {
		return err
	}
	for _, shard := range shards {
		if !shard.IsDir() {
			continue
		}
		found, err := s.listShard(filepath.Join(s.dir, filesDir, shard.Name()))
		if err != nil {
			return err
		}
		for id, numbers := range found {
			if err := errors.Join(ctx.Err(), w.file(id, numbers)); err != nil {
				return err
			}
		}
	}
	if !repair || !w.rebuilding {
		return nil
	}
	defer s.lock()()
	if err := w.interrupted(); err != nil {
		return err
	}
	return s.catalog.exec("UPDATE progress SET rebuilding = 0")
}

type sweeper struct {
	*Store
	began              *catalog
	repair, rebuilding bool
	report             *Report
}

// interrupted returns an error if nothing may be deleted on the catalog's word.
// The caller holds both locks.
func (w *sweeper) interrupted() error {
	if w.closed || w.catalog != w.began {
		return errors.New("the catalog was reopened meanwhile")
	} else if !w.repair {
		return nil
	}
	return w.catalog.failed
}

func (w *sweeper) file(id ID, numbers []uint32) error {
	w.writing.Lock()
	defer w.writing.Unlock()
	if err := w.locked(w.interrupted); err != nil || w.doomed.has(id) {
		return err
	}
	c, err := w.Get(id)
	if errors.Is(err, ErrNotHeld) && w.repair && w.rebuilding {
		c, err = w.adopt(id, numbers)
	} else if err == nil && w.repair && c.Pinned && !c.Complete {
		c, err = w.resume(c, numbers)
	}
	if err != nil && !errors.Is(err, ErrNotHeld) {
		return err
	}
	for _, n := range numbers {
		if err := w.trim(&c, w.extents(id).path(n), n); err != nil {
			return err
		}
	}
	return nil
}

// adopt returns the copy that it has entered, or an empty one if there is no room.
func (w *sweeper) adopt(id ID, numbers []uint32) (Copy, error) {
	c, err := w.survey(id, numbers)
	w.mu.Lock()
	defer w.mu.Unlock()
	if err != nil || c.Bytes == 0 || c.Bytes > w.usage.free() {
		return Copy{}, err
	}
	c.Class, c.Via = Optional, Requested
	w.report.Recovered++
	return c, w.save(&Copy{}, &c)
}

// resume enters the chunks of a pinned copy that were written but not committed.
// Read serves them, so nothing would ever fetch them again.
func (w *sweeper) resume(old Copy, numbers []uint32) (Copy, error) {
	c, buf := old, make([]byte, BufferSize)
	for _, n := range numbers {
		for chunk := n * extentSlots; chunk < min((n+1)*extentSlots, content.Chunks(c.Size)); chunk++ {
			if c.Has(chunk) {
				continue
			}
			if b, err := w.verify(c.ID, chunk, buf); err == nil {
				if c.Size == content.UnknownSize {
					c.Size = b.FileSize(chunk)
				}
				c.add(chunk)
				w.wrote(w.extents(c.ID).path(n))
			}
		}
	}
	if c.Bytes == old.Bytes {
		return c, nil
	}
	return c, w.locked(func() error { return w.save(&old, &c) })
}

// trim cuts an extent off after the last chunk that its copy has there.
func (w *sweeper) trim(c *Copy, path string, extent uint32) error {
	slots := uint32(extentSlots)
	for slots > 0 && !c.Has(extent*extentSlots+slots-1) {
		slots--
	}
	if c.Complete && slots > 0 {
		return nil // as most are, which saves a look at each
	}
	info, err := os.Stat(path)
	keep := int64(slots) * BufferSize
	if errors.Is(err, os.ErrNotExist) || err == nil && slots > 0 && info.Size() <= keep {
		return nil
	} else if err != nil {
		return err
	}
	w.report.Stray += info.Size() - keep
	switch {
	case !w.repair:
		return nil
	case slots == 0:
		return os.Remove(path)
	}
	return os.Truncate(path, keep)
}
