package sim

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/saving"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// A router is a daemon's state, with a list in place of its store.
type router struct {
	routing.Advert
	view   *routing.Map // nil while it is down or cut off
	backAt time.Time    // if it is down

	policy meshcache.Policy
	ledger *directory.Ledger
	meter  saving.Meter
	hits   []directory.Hits

	copies []meshcache.Copy
	pinned map[content.ID]int64 // sizes
	last   map[content.ID]bool
}

func (r *router) copyOf(id content.ID) *meshcache.Copy {
	if i := slices.IndexFunc(r.copies, func(c meshcache.Copy) bool { return c.ID == id }); i >= 0 {
		return &r.copies[i]
	}
	return nil
}

func (r *router) has(id content.ID) bool { return r.pinned[id] > 0 || r.copyOf(id) != nil }

func (r *router) free() int64 {
	free := r.Profile.Capacity
	for i := range r.copies {
		free -= r.copies[i].Bytes
	}
	return free
}

// shelf is Store.Shelf.
func (r *router) shelf(size int64) meshcache.Shelf {
	slices.SortStableFunc(r.copies, func(a, b meshcache.Copy) int {
		return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.Worth, b.Worth))
	})
	s := meshcache.Shelf{Capacity: r.Profile.Capacity, Short: size - r.free()}
	if s.Short > 0 {
		s.Copies = slices.Clone(r.copies)
	}
	return s
}

func (r *router) advised(a directory.Advice) {
	if c := r.copyOf(a.File); c != nil {
		c.Worth, r.last[a.File] = r.policy.Worth(*c, a.Standing()), a.Last
	}
}

// store is what a meshcache.Fill does, for a whole file at once.
func (w *world) store(r *router, o *meshcache.Offer, d meshcache.Decision) bool {
	for _, c := range r.shelf(o.Size).Copies {
		if r.free() < o.Size && (c.Class == meshcache.Optional && c.Worth <= d.Outbids || c.Class == meshcache.Original && d.Class == c.Class) {
			w.evict(r, c.ID)
		}
	}
	if r.free() < o.Size {
		return false
	}
	r.copies = append(r.copies, meshcache.Copy{ID: o.File, Size: o.Size, Bytes: o.Size, Complete: true, Class: d.Class, Via: o.Via, Worth: d.Worth})
	w.report(r, directory.Holding{File: o.File, Size: o.Size})
	return true
}

func (w *world) evict(r *router, id content.ID) {
	r.copies = slices.DeleteFunc(r.copies, func(c meshcache.Copy) bool { return c.ID == id })
	delete(r.last, id)
	w.report(r, directory.Holding{File: id, Gone: true})
}
