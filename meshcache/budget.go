package meshcache

import (
	"fmt"
	"sync"
	"syscall"

	"github.com/dustin/go-humanize"
)

// Usage is how full a Store is.
type Usage struct {
	Size     int64 `json:"size"`
	PinQuota int64 `json:"pin_quota"`
	Files    int64 `json:"files"`
	// Bytes held, by class. Pinned copies count under Pinned alone.
	Optional int64 `json:"optional_bytes"`
	Demand   int64 `json:"demand_bytes"`
	Original int64 `json:"original_bytes"`
	Pinned   int64 `json:"pinned_bytes"`
	// Counts since the Store was opened.
	Evicted int64 `json:"evicted"`
	Damaged int64 `json:"damaged_chunks"`
	// Trouble says why nothing can be stored just now, if so.
	Trouble string `json:"trouble,omitempty"`
}

func (u *Usage) free() int64 { return u.Size - u.Optional - u.Demand - u.Original }

// Cached copies leave an eighth of the disk free, up to maxHeadroom. Pinned ones
// leave a quarter of that, so that the catalog can still record a removal.
const maxHeadroom = 8 << 20

// A budget counts what the copies take, and says how much more there is room for.
// Its caller holds the state lock.
type budget struct {
	usage    Usage
	spare    int64 // what the disk has room for, whatever the Store's size
	reserved int64 // of the pin quota, by uploads that are under way
	removed  *removals
}

func (b *budget) report() Usage { return b.usage }

// size is the most that the cached copies may take.
func (b *budget) size() int64 { return b.usage.Size }

// free is what they have left of that. It is negative if they take too much.
func (b *budget) free() int64 { return b.usage.free() }

// room is free, or what the disk has left if that is less.
func (b *budget) room() int64 { return min(b.free(), b.spare+b.removed.size()) }

// add counts files and bytes in, or out if they are negative.
func (b *budget) add(class Class, pinned bool, files, bytes int64) {
	b.usage.Files += files
	switch {
	case pinned:
		b.usage.Pinned += bytes
	case class == Demand:
		b.usage.Demand += bytes
	case class == Original:
		b.usage.Original += bytes
	default:
		b.usage.Optional += bytes
	}
}

// reset counts every copy out.
func (b *budget) reset() {
	u := &b.usage
	u.Files, u.Optional, u.Demand, u.Original, u.Pinned = 0, 0, 0, 0, 0
}

func (b *budget) countEviction() { b.usage.Evicted++ }

func (b *budget) countDamage() { b.usage.Damaged++ }

// checkQuota returns ErrQuota unless so many more bytes may be pinned.
func (b *budget) checkQuota(bytes int64) error {
	if bytes > b.usage.PinQuota-b.usage.Pinned-b.reserved {
		return fmt.Errorf("%w: %s of %s are taken", ErrQuota,
			humanize.IBytes(uint64(b.usage.Pinned)), humanize.IBytes(uint64(b.usage.PinQuota)))
	}
	return nil
}

// reserve sets a part of the pin quota aside until release.
func (b *budget) reserve(bytes int64) error {
	err := b.checkQuota(bytes)
	if err == nil {
		b.reserved += bytes
	}
	return err
}

func (b *budget) release(bytes int64) { b.reserved -= bytes }

// noteDisk takes in the disk's room, and returns ENOSPC if it is as good as full.
func (b *budget) noteDisk(total, free int64) error {
	headroom := min(total/8, maxHeadroom)
	b.spare = free - headroom
	if free < headroom/4 {
		return fmt.Errorf("the disk is full: %w", syscall.ENOSPC)
	}
	return nil
}

// Removed copies may take a sixteenth of the Store's size, or minOverdraft, until
// the next Sync. No more than maxRemovals of them wait for it.
const (
	minOverdraft = 1 << 20
	maxRemovals  = 1024
)

// overdrawn reports whether removed copies must give their room back before the
// next Sync would have them do so.
func (b *budget) overdrawn() bool {
	bytes := b.removed.size()
	diskShort := b.spare < 0 && bytes > 0
	return diskShort || b.removed.count() >= maxRemovals || bytes > max(b.size()/16, minOverdraft)
}

// removals are the copies that have been removed, but whose extents must stay
// until that is committed. They have their own lock, since every Read asks them.
type removals struct {
	mu      sync.Mutex
	extents map[ID]uint32
	bytes   int64
}

func (r *removals) add(c *Copy) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.extents == nil {
		r.extents = map[ID]uint32{}
	}
	r.extents[c.ID] = c.extents()
	r.bytes += c.Bytes
}

func (r *removals) has(id ID) bool {
	r.mu.Lock()
	defer r.mu.Unlock()
	_, found := r.extents[id]
	return found
}

func (r *removals) count() int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return len(r.extents)
}

func (r *removals) size() int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.bytes
}

// take forgets them all, and returns how many extents each may have.
func (r *removals) take() (extents map[ID]uint32) {
	r.mu.Lock()
	defer r.mu.Unlock()
	extents, r.extents, r.bytes = r.extents, nil, 0
	return extents
}
