package meshcache

import "sync"

// The doomed may overdraw the disk by a sixteenth of the budget, or by minOverdraft.
const (
	minOverdraft = 1 << 20
	maxDoomed    = 1024
)

// doomed holds the copies that have been removed, but whose extents must stay
// until that is committed. It has its own lock, since every Read asks it.
type doomed struct {
	mu      sync.Mutex
	extents map[ID]uint32
	bytes   int64
}

func (d *doomed) add(c *Copy) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.extents == nil {
		d.extents = map[ID]uint32{}
	}
	d.extents[c.ID] = c.extents()
	d.bytes += c.Bytes
}

func (d *doomed) has(id ID) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	_, found := d.extents[id]
	return found
}

func (d *doomed) size() int64 {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.bytes
}

// pressing reports whether they are too many to wait for the next Sync.
func (d *doomed) pressing(budget int64) bool {
	d.mu.Lock()
	defer d.mu.Unlock()
	return len(d.extents) >= maxDoomed || d.bytes > max(budget/16, minOverdraft)
}

// take forgets them all, and returns how many extents each may have.
func (d *doomed) take() (extents map[ID]uint32) {
	d.mu.Lock()
	defer d.mu.Unlock()
	extents, d.extents, d.bytes = d.extents, nil, 0
	return extents
}
