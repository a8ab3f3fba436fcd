package meshcache

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache/internal/catalog"
	"github.com/earshot-mesh/earshot/meshcache/internal/extent"
	"github.com/earshot-mesh/earshot/meshcache/internal/journal"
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

// A Fault is damage to a copy, a pin with no pinned copy, or damage to the Store's
// own files.
type Fault struct {
	File    ID     `json:"file,omitzero"`
	Problem string `json:"problem"`
	Mended  bool   `json:"mended"`
}

// add lists a fault. A file has only one, which is repaired only if all of it is.
func (r *Report) add(f Fault) {
	i := slices.IndexFunc(r.Faults, func(other Fault) bool { return other.File == f.File })
	if i >= 0 && f.File != (ID{}) {
		r.Faults[i].Problem += "; " + f.Problem
		r.Faults[i].Mended = r.Faults[i].Mended && f.Mended
	} else if len(r.Faults) < maxFaults {
		r.Faults = append(r.Faults, f)
	}
}

// CheckFolder is Check for a folder that no Store has open. Unless it is to repair,
// it writes nothing. It knows no size or pin quota, and so keeps to none.
func CheckFolder(ctx context.Context, dir string, repair bool) (Report, error) {
	unlimited := Options{Size: math.MaxInt64, PinQuota: math.MaxInt64}
	s, err := newStore(dir, unlimited)
	if err != nil {
		return Report{}, err
	}
	if err := s.loader.openToCheck(); err != nil {
		return Report{}, errors.Join(err, s.loader.close())
	}
	if !repair {
		r, err := s.Check(ctx, false)
		return r, errors.Join(err, s.loader.close())
	}
	// Open repairs the catalog and the journal without a word, so look at them first.
	var before Report
	if err := errors.Join(s.checker.checkCatalogAndJournal(false, &before), s.loader.close()); err != nil {
		return before, err
	}
	s, err = Open(dir, unlimited)
	if err != nil {
		return before, err
	}
	r, err := s.Check(ctx, true)
	for _, f := range before.Faults {
		f.Mended = true
		if !slices.Contains(r.Faults, f) {
			r.add(f)
		}
	}
	return r, errors.Join(err, s.Close())
}

// A checker verifies a Store while it serves.
type checker struct {
	locks     *locks
	catalog   *catalog.Catalog
	journal   *journal.Journal
	inventory *inventory
	fills     openFills
	reader    *reader
	syncer    *syncer
	sweeper   *sweeper
}

func (k *checker) check(ctx context.Context, repair bool) (Report, error) {
	r := Report{Faults: []Fault{}}
	if err := k.checkCatalogAndJournal(repair, &r); err != nil {
		return r, err
	}
	if slices.Contains(r.Faults, Fault{Problem: catalog.ErrDamaged.Error(), Mended: false}) {
		return r, nil // there is nothing to check the rest against
	}
	if err := k.sweeper.sweep(ctx, repair, &r); err != nil {
		return r, err
	}
	// Pins come before copies, so that a copy that is pinned again must be whole too.
	if err := k.checkPins(ctx, repair, &r); err != nil {
		return r, err
	}
	if err := k.checkCopies(ctx, repair, &r); err != nil || !repair {
		return r, err
	}
	// What has been struck is stray now.
	return r, errors.Join(k.syncer.sync(), k.sweeper.sweep(ctx, true, new(Report)))
}

func (k *checker) checkCatalogAndJournal(repair bool, r *Report) error {
	k.locks.writing.Lock()
	defer k.locks.writing.Unlock()
	if err := k.journal.Verify(); errors.Is(err, journal.ErrDamaged) {
		r.add(Fault{Problem: journal.ErrDamaged.Error(), Mended: repair})
		if repair {
			k.journal.MarkStale()
		}
	} else if err != nil {
		return err
	}
	err := k.locks.withState(func() error { return cmp.Or(k.catalog.Verify(), k.catalog.Err()) })
	switch {
	case errors.Is(err, catalog.ErrDamaged):
		r.add(Fault{Problem: catalog.ErrDamaged.Error(), Mended: repair})
	case err != nil && !repair && !errors.Is(err, errOnlyChecking):
		r.add(Fault{Problem: err.Error()})
	}
	if !repair {
		return nil
	}
	return k.syncer.flush() // which writes a stale journal anew, and replaces a failed catalog
}

// checkPins finds the files that have a reason to be pinned, but no pinned copy.
func (k *checker) checkPins(ctx context.Context, repair bool, r *Report) error {
	for after := (ID{}); ctx.Err() == nil; {
		// Both locks are held for a whole page, so that no pin is taken off between
		// its being listed and its copy being pinned again.
		unlock := k.locks.both()
		files, err := k.catalog.UnpinnedWithReasonAfter(after)
		for i := 0; err == nil && i < len(files); i++ {
			err = k.checkPin(files[i], repair, r)
		}
		unlock()
		if err != nil || len(files) == 0 {
			return err
		}
		after = files[len(files)-1]
	}
	return ctx.Err()
}

// checkPin reports a file whose copy should be pinned, and is not. The caller holds
// both locks.
func (k *checker) checkPin(id ID, repair bool, r *Report) error {
	c, err := k.inventory.find(id)
	if err != nil {
		return err
	}
	fault := Fault{File: id, Problem: "a pin holds the file, but its copy is not pinned"}
	switch {
	case !c.held() && k.fills.pinning(id):
		return nil // its first chunk is on its way
	case !c.held():
		fault.Problem = "a pin holds the file, but its copy is gone"
		if repair { // an empty pinned copy is Wanting, and so gets fetched
			err = k.inventory.save(&c, &Copy{ID: id, Size: content.UnknownSize, Class: Optional, Via: Requested, Pinned: true})
		}
	case repair:
		err = k.inventory.update(id, func(c *Copy) { c.Pinned = true })
		fault.Mended = err == nil
		if errors.Is(err, ErrQuota) {
			fault.Problem += ", and " + err.Error()
			err = nil
		}
	}
	r.add(fault)
	return err
}

func (k *checker) checkCopies(ctx context.Context, repair bool, r *Report) error {
	var failed error
	buf := make([]byte, BufferSize)
	err := eachPaged(k.locks, ID{}, k.inventory.after, idOf, func(c Copy) bool {
		failed = k.checkCopy(ctx, &c, buf, repair, r)
		return failed == nil
	})
	return cmp.Or(err, failed)
}

func (k *checker) checkCopy(ctx context.Context, c *Copy, buf []byte, repair bool, r *Report) error {
	r.Files++
	var damaged uint32
	for chunk := range c.extents() * extent.Slots {
		if !c.Has(chunk) {
			continue
		}
		r.Chunks++
		if err := ctx.Err(); err != nil {
			return err
		}
		bad, err := k.reader.verify(c.ID, chunk, buf, repair)
		if err != nil {
			return err
		}
		if bad {
			damaged++
		}
	}
	total, whole := content.Chunks(c.Size), c.Complete && damaged == 0
	switch {
	case c.Pinned && c.Size == content.UnknownSize:
		r.add(Fault{File: c.ID, Problem: "the pinned file lacks its end"})
	case c.Pinned && !whole:
		r.add(Fault{File: c.ID, Problem: fmt.Sprintf("the pinned file has lost %d of %d chunks", total-c.Chunks()+damaged, total)})
	case damaged > 0:
		r.add(Fault{File: c.ID, Problem: fmt.Sprintf("the cached copy has lost %d of %d chunks", damaged, c.Chunks()), Mended: repair})
	}
	return nil
}
