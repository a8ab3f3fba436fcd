package meshcache

import (
	"context"
	"errors"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
)

// A sweeper compares the extents on disk with the catalog. It takes the locks for
// one file at a time, so the Store serves meanwhile.
type sweeper struct {
	locks     *locks
	catalog   *catalog.Catalog
	extents   extent.Tree
	budget    *budget
	inventory *inventory
	removed   *removals
	syncer    *syncer
}

// A pass is one sweep over all the extents.
type pass struct {
	repair     bool // or else it only counts
	report     *Report
	generation int  // of the catalog, when the pass began
	rebuilding bool // the catalog was new, so unknown extents are copies to take back
}

// tidy sweeps if that is due.
func (s *sweeper) tidy(ctx context.Context) (r Report, err error) {
	unlock := s.locks.both()
	due := s.catalog.Err() == nil && s.syncer.takeUntidy()
	unlock()
	if !due {
		return r, nil
	}
	if err = s.sweep(ctx, true, &r); err != nil {
		defer s.locks.both()()
		s.syncer.markUntidy()
	}
	return r, err
}

func (s *sweeper) sweep(ctx context.Context, repair bool, r *Report) error {
	p := &pass{repair: repair, report: r}
	err := s.locks.withState(func() (err error) {
		p.generation = s.catalog.Generation()
		p.rebuilding, err = s.catalog.Rebuilding()
		return err
	})
	if err != nil {
		return err
	}
	shards, err := s.extents.Shards()
	if err != nil {
		return err
	}
	for _, shard := range shards {
		found, err := s.extents.List(shard)
		if err != nil {
			return err
		}
		for id, numbers := range found {
			if err := errors.Join(ctx.Err(), s.sweepFile(p, id, numbers)); err != nil {
				return err
			}
		}
	}
	if !repair || !p.rebuilding {
		return nil
	}
	defer s.locks.both()()
	if err := s.interrupted(p); err != nil {
		return err
	}
	return s.catalog.FinishRebuilding()
}

// interrupted returns an error if the catalog can no longer be relied on to say
// what may be deleted. The caller holds both locks.
func (s *sweeper) interrupted(p *pass) error {
	if s.syncer.isClosed() || s.catalog.Generation() != p.generation {
		return errors.New("the catalog was reopened meanwhile")
	} else if !p.repair {
		return nil
	}
	return s.catalog.Err()
}

func (s *sweeper) sweepFile(p *pass, id ID, numbers []uint32) error {
	s.locks.writing.Lock()
	defer s.locks.writing.Unlock()
	var c Copy
	err := s.locks.withState(func() (err error) {
		if err := s.interrupted(p); err != nil {
			return err
		}
		c, err = s.inventory.find(id)
		return err
	})
	if err != nil || s.removed.has(id) {
		return err
	}
	switch {
	case p.repair && p.rebuilding && !c.held():
		c, err = s.takeBack(p, id, numbers)
	case p.repair && c.Pinned && !c.Complete:
		c, err = s.addUncommitted(c, numbers)
	}
	if err != nil {
		return err
	}
	for _, n := range numbers {
		if err := s.trim(p, &c, s.extents.Of(id), n); err != nil {
			return err
		}
	}
	return nil
}

// takeBack makes an optional copy of extents that a new catalog does not know. It
// returns the zero Copy if there is no room.
func (s *sweeper) takeBack(p *pass, id ID, numbers []uint32) (Copy, error) {
	c, err := survey(s.extents.Of(id), id, numbers)
	s.locks.state.Lock()
	defer s.locks.state.Unlock()
	if err != nil || c.Bytes == 0 || c.Bytes > s.budget.free() {
		return Copy{}, err
	}
	c.Class, c.Via = Optional, Requested
	p.report.Recovered++
	return c, s.inventory.save(&Copy{}, &c)
}

// addUncommitted adds to a pinned copy the chunks that were written but not
// committed. Read serves them, so nothing would ever fetch them again.
func (s *sweeper) addUncommitted(old Copy, numbers []uint32) (Copy, error) {
	c, set, buf := old, s.extents.Of(old.ID), make([]byte, BufferSize)
	for _, n := range numbers {
		for chunk := n * extent.Slots; chunk < min((n+1)*extent.Slots, content.Chunks(c.Size)); chunk++ {
			if c.Has(chunk) {
				continue
			}
			b, err := set.Verify(c.ID, chunk, buf)
			if err != nil {
				continue // the copy still lacks it, so it will be fetched
			}
			if c.Size == content.UnknownSize {
				c.Size = b.FileSize(chunk)
			}
			c.add(chunk)
			s.syncer.wrote(set.Path(n))
		}
	}
	if c.Bytes == old.Bytes {
		return c, nil
	}
	return c, s.locks.withState(func() error { return s.inventory.save(&old, &c) })
}

// trim cuts extent n off after the last chunk that its copy has there.
func (s *sweeper) trim(p *pass, c *Copy, set extent.Set, n uint32) error {
	slots := uint32(extent.Slots)
	for slots > 0 && !c.Has(n*extent.Slots+slots-1) {
		slots--
	}
	if c.Complete && slots > 0 {
		return nil // most copies are complete, and this saves a look at each
	}
	stray, trim, err := set.Excess(n, slots)
	p.report.Stray += stray
	if !trim || !p.repair {
		return err
	}
	return set.Trim(n, slots)
}
