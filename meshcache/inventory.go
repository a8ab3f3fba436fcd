package meshcache

import (
	"errors"
	"fmt"
	"math"

	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
)

const (
	// maxShelf is the most copies of one class that a Policy is shown.
	maxShelf = 256
	// minShelf leaves a choice among network-demand copies, since keepers refuse.
	minShelf = 16
	// maxUploadCounts is the most files whose uploads are counted in a period.
	maxUploadCounts = 1024
	// maxHits is the most files whose hits wait in memory. Only a cache that takes
	// nothing in can reach it, and that one evicts nothing.
	maxHits = 4096
)

// An inventory is the list of copies. Every change to a copy goes through it, so
// that the catalog, the budget and the ranking agree. It never touches an extent.
// Its caller holds the state lock, and the writing lock too to change the catalog.
type inventory struct {
	catalog *catalog.Catalog
	budget  *budget
	ranking *Ranking
	fills   openFills
	removed *removals

	changed func(Copy)    // nil until watch
	hits    map[ID]use    // not yet in the catalog
	uploads [2]map[ID]int // this period's counts, and the last one's
}

// watch has changed called from now on, as Options.Changed says.
func (v *inventory) watch(changed func(Copy)) { v.changed = changed }

func (v *inventory) notify(c Copy) {
	if v.changed != nil {
		v.changed(c)
	}
}

// find returns a file's copy, or the zero Copy if there is none.
func (v *inventory) find(id ID) (Copy, error) {
	row, found, err := v.catalog.Copy(id)
	if err != nil || !found {
		return Copy{}, err
	}
	return copyOf(row), nil
}

// get returns a file's copy, or ErrNotHeld.
func (v *inventory) get(id ID) (Copy, error) {
	c, err := v.find(id)
	if err == nil && !c.held() {
		err = ErrNotHeld
	}
	return c, err
}

func (v *inventory) after(id ID) ([]Copy, error) { return copiesOf(v.catalog.CopiesAfter(id)) }

func (v *inventory) partialPinnedAfter(id ID) ([]Copy, error) {
	return copiesOf(v.catalog.PartialPinnedAfter(id))
}

// save replaces old, which is the zero Copy if there was none, with c.
func (v *inventory) save(old, c *Copy) error {
	if !old.held() {
		delete(v.hits, c.ID) // they were misses
		v.ranking.Admit(c)
	} else if c.Bytes > old.Bytes {
		v.ranking.grow(c, c.Bytes-old.Bytes)
	}
	if err := v.catalog.PutCopy(c.row(), v.ranking.grade(c)); err != nil {
		return err
	}
	if old.held() {
		v.budget.add(old.Class, old.Pinned, -1, -old.Bytes)
	}
	v.budget.add(c.Class, c.Pinned, 1, c.Bytes)
	if old.Class != c.Class || old.Complete != c.Complete || old.Pinned != c.Pinned {
		v.notify(*c)
	}
	return nil
}

// remove takes a copy away, with the records that were kept beside it. Its extents
// stay until the next commit.
func (v *inventory) remove(c *Copy) error {
	if err := v.catalog.DeleteCopy(c.ID); err != nil {
		return err
	}
	delete(v.fills, c.ID)
	v.budget.add(c.Class, c.Pinned, -1, -c.Bytes)
	v.notify(Copy{ID: c.ID, Pinned: c.Pinned})
	v.removed.add(c)
	return v.catalog.DeleteCachedRecordsOf(c.ID)
}

func (v *inventory) update(id ID, change func(*Copy)) error {
	old, err := v.get(id)
	if err != nil {
		return err
	}
	c, edited := old, old
	change(&edited)
	c.Class, c.Pinned, c.Worth = edited.Class, edited.Pinned, edited.Worth
	if c.Class < Optional || c.Class > Original {
		return fmt.Errorf("there is no class %d", c.Class)
	}
	if c.Pinned && !old.Pinned {
		if err := v.budget.checkQuota(c.Bytes); err != nil {
			return err
		}
	}
	if err := v.save(&old, &c); err != nil {
		return err
	}
	return v.shrink()
}

// strike takes a damaged chunk from its copy, if that has it.
func (v *inventory) strike(id ID, chunk uint32) error {
	old, err := v.find(id)
	if err != nil || !old.Has(chunk) {
		return err
	}
	v.budget.countDamage()
	c := old
	c.remove(chunk)
	return v.save(&old, &c)
}

func (v *inventory) unpinWithoutReason() (count int, _ error) {
	for {
		found, err := copiesOf(v.catalog.PinnedWithoutReason())
		if err != nil || len(found) == 0 {
			return count, errors.Join(err, v.shrink())
		}
		for _, old := range found {
			c := old
			c.Class, c.Pinned, c.Worth = Optional, false, 0
			if err := v.save(&old, &c); err != nil {
				return count, err
			}
			count++
		}
	}
}

// forgetUncommitted drops what belongs to a transaction that has been given up.
func (v *inventory) forgetUncommitted() {
	v.forgetRemovals()
	clear(v.fills)
}

// forgetRemovals keeps the extents of copies whose removal was never committed.
func (v *inventory) forgetRemovals() { v.removed.take() }

// recount sets the budget and the ranking's clock by a catalog that was just opened.
func (v *inventory) recount() error {
	v.budget.reset()
	totals, err := v.catalog.Totals()
	for _, t := range totals {
		v.ranking.advanceTo(t.LastUsed)
		v.budget.add(Class(t.Class), t.Pinned, t.Files, t.Bytes)
	}
	return err
}

// regrade grades every copy anew, if the catalog's grades are another ranking's.
func (v *inventory) regrade() error {
	was, err := v.catalog.Grading()
	if err != nil {
		return err
	}
	is := v.ranking.grading(v.budget.size())
	if is == was || v.budget.size() == math.MaxInt64 { // with no budget, nothing is evicted
		return nil
	}
	for last := (ID{}); ; {
		page, err := v.after(last)
		if err != nil {
			return err
		}
		if len(page) == 0 {
			return v.catalog.SetGrading(is)
		}
		for _, c := range page {
			if err := v.catalog.PutCopy(c.row(), v.ranking.grade(&c)); err != nil {
				return err
			}
			last = c.ID
		}
	}
}

func (v *inventory) hit(id ID) {
	if u, waiting := v.hits[id]; waiting || len(v.hits) < maxHits {
		c := Copy{use: u}
		v.ranking.Hit(&c)
		v.hits[id] = c.use
	}
}

func (v *inventory) hasUnsavedHits() bool { return len(v.hits) > 0 }

// saveHits moves the hits into the catalog, but gives it no cause to commit.
func (v *inventory) saveHits() error {
	for id, hits := range v.hits {
		delete(v.hits, id)
		c, err := v.find(id)
		if c.held() {
			c.use.add(hits)
			err = v.catalog.PutCopyLazily(c.row(), v.ranking.grade(&c))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (v *inventory) uploaded(id ID) {
	if v.uploads[0] == nil {
		v.uploads[0] = map[ID]int{}
	}
	if counts := v.uploads[0]; len(counts) < maxUploadCounts || counts[id] > 0 {
		counts[id]++
	}
}

func (v *inventory) newPeriod() { v.uploads = [2]map[ID]int{nil, v.uploads[0]} }

// price is what a newcomer must bid to evict a copy.
func (v *inventory) price(c *Copy) float64 { return v.ranking.Price(c) }

// emptyShelf says how much room a file lacks, but not yet which copies would go.
func (v *inventory) emptyShelf(size int64) Shelf {
	return Shelf{Capacity: v.budget.size(), Short: max(size, minCharge) - v.budget.room() + v.fills.expected()}
}

// listVictims adds to a shelf enough copies of each class to make its room.
func (v *inventory) listVictims(shelf Shelf) (Shelf, error) {
	for class := Optional; class <= Original; class++ {
		var count int
		var bytes int64
		err := v.victims(class, func(c Copy) bool {
			c.Uploads, c.Worth, c.have = v.uploads[0][c.ID]+v.uploads[1][c.ID], v.price(&c), nil
			shelf.Copies = append(shelf.Copies, c)
			count, bytes = count+1, bytes+c.Bytes
			if count == maxShelf {
				if class == Optional {
					shelf.More = v.budget.report().Optional - bytes
				}
				return false
			}
			tooFewToChoose := class == Demand && count < minShelf
			return bytes < shelf.Short || tooFewToChoose
		})
		if err != nil {
			return Shelf{}, err
		}
	}
	return shelf, nil
}

// victims yields the copies of a class that could be evicted, in the order of
// Ranking.Compare. A copy that is being filled is not one.
func (v *inventory) victims(class Class, yield func(Copy) (more bool)) error {
	return v.catalog.Evictable(uint8(class), func(row catalog.Copy) bool {
		return v.fills[row.ID] != nil || yield(copyOf(row))
	})
}

// makeRoom evicts until there is enough. At the first copy of a class that may not
// go, it moves on to the next class.
func (v *inventory) makeRoom(enough func() bool, mayGo func(*Copy) bool) error {
	for class := Optional; !enough(); {
		if class > Original {
			return ErrFull
		}
		var victim Copy
		err := v.victims(class, func(first Copy) bool {
			victim = first
			return false
		})
		if err != nil {
			return err
		}
		if !victim.held() || !mayGo(&victim) {
			class++
			continue
		}
		if err := v.remove(&victim); err != nil {
			return err
		}
		v.ranking.Evict(&victim)
		v.budget.countEviction()
	}
	return nil
}

// shrink restores the budget after it was lowered, or a copy was unpinned. It ends
// every Fill to do so, since their copies may have to go too.
func (v *inventory) shrink() error {
	fits := func() bool { return v.budget.free() >= 0 }
	if fits() {
		return nil
	}
	clear(v.fills)
	return errors.Join(v.saveHits(), v.makeRoom(fits, func(*Copy) bool { return true }))
}
