package sim

import (
	"bytes"
	"cmp"
	"maps"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
)

// A cache stands in for a meshcache.Store. It holds whole files, in a list.
type cache struct {
	capacity int64
	copies   []meshcache.Copy
	pinned   map[content.ID]int64 // sizes
	changed  func(directory.Holding)
}

// find returns a cached copy, or nil.
func (c *cache) find(id content.ID) *meshcache.Copy {
	if i := slices.IndexFunc(c.copies, func(held meshcache.Copy) bool { return held.ID == id }); i >= 0 {
		return &c.copies[i]
	}
	return nil
}

func (c *cache) has(id content.ID) bool { return c.pinned[id] > 0 || c.find(id) != nil }

func (c *cache) free() int64 {
	free := c.capacity
	for i := range c.copies {
		free -= c.copies[i].Bytes
	}
	return free
}

func (c *cache) holdings() (all []directory.Holding) {
	for _, id := range slices.SortedFunc(maps.Keys(c.pinned), func(a, b content.ID) int { return bytes.Compare(a[:], b[:]) }) {
		all = append(all, directory.Holding{File: id, Size: c.pinned[id], Pinned: true})
	}
	for _, held := range c.copies {
		all = append(all, directory.Holding{File: held.ID, Size: held.Size})
	}
	return all
}

func (c *cache) Get(id content.ID) (meshcache.Copy, error) {
	if held := c.find(id); held != nil {
		return *held, nil
	}
	if size := c.pinned[id]; size > 0 {
		return meshcache.Copy{ID: id, Size: size, Bytes: size, Complete: true, Class: meshcache.Original, Pinned: true}, nil
	}
	return meshcache.Copy{}, meshcache.ErrNotHeld
}

func (c *cache) Shelf(size int64) (meshcache.Shelf, error) {
	s := meshcache.Shelf{Capacity: c.capacity, Short: size - c.free()}
	if victims := c.inEvictionOrder(); s.Short > 0 {
		s.Copies = slices.Clone(victims)
	}
	return s, nil
}

func (c *cache) inEvictionOrder() []meshcache.Copy {
	slices.SortStableFunc(c.copies, func(a, b meshcache.Copy) int {
		return cmp.Or(cmp.Compare(a.Class, b.Class), cmp.Compare(a.Worth, b.Worth))
	})
	return c.copies
}

func (c *cache) Update(id content.ID, change func(*meshcache.Copy)) error {
	held := c.find(id)
	if held == nil {
		return meshcache.ErrNotHeld
	}
	change(held)
	return nil
}

func (c *cache) Remove(id content.ID) error {
	c.drop(id)
	return nil
}

func (c *cache) drop(id content.ID) {
	c.copies = slices.DeleteFunc(c.copies, func(held meshcache.Copy) bool { return held.ID == id })
	c.changed(directory.Holding{File: id, Gone: true})
}

// fill is what a meshcache.Fill does, for a whole file at once.
func (c *cache) fill(o meshcache.Offer, d meshcache.Decision) (stored bool) {
	for _, victim := range slices.Clone(c.inEvictionOrder()) {
		outbid := victim.Class == meshcache.Optional && victim.Worth <= d.Outbids
		bothOriginal := victim.Class == meshcache.Original && d.Class == meshcache.Original
		if c.free() < o.Size && (outbid || bothOriginal) {
			c.drop(victim.ID)
		}
	}
	if c.free() < o.Size {
		return false
	}
	c.copies = append(c.copies, meshcache.Copy{ID: o.File, Size: o.Size, Bytes: o.Size, Complete: true, Class: d.Class, Via: o.Via, Worth: d.Worth})
	c.changed(directory.Holding{File: o.File, Size: o.Size})
	return true
}
