package gateway

import (
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// A memory holds the few blocks that the sources have in hand, within one budget.
//
// A block is ahead from when it is read until it is first asked for. After that it is
// behind: it is kept for a moment in case it is asked for again, and may go at any time.
type memory struct {
	mu            sync.Mutex
	files         map[content.ID]map[uint32]*heldBlock
	ahead, behind int // in bytes
}

type heldBlock struct {
	block content.Block
	made  time.Time
	// taken is when it was last asked for or passed over, or zero if it is ahead.
	taken time.Time
}

func newMemory() *memory { return &memory{files: map[content.ID]map[uint32]*heldBlock{}} }

// roomAhead reports whether a cursor may read a block that nobody has asked for yet.
func (m *memory) roomAhead() bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.ahead < maxAhead
}

// put keeps a block that has just been read. It goes straight behind if its cursor only
// passed over it on the way to another, or if there is no room ahead.
func (m *memory) put(file content.ID, chunk uint32, b content.Block, passed bool, now time.Time) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.files[file][chunk] != nil {
		return
	}
	if m.files[file] == nil {
		m.files[file] = map[uint32]*heldBlock{}
	}
	held := &heldBlock{block: b, made: now}
	m.files[file][chunk] = held
	full := m.ahead >= maxAhead
	m.ahead += len(b)
	if passed || full {
		m.putBehind(held, now)
	}
}

// take returns a block that has been asked for, or nil if it is not held.
func (m *memory) take(file content.ID, chunk uint32, now time.Time) content.Block {
	m.mu.Lock()
	defer m.mu.Unlock()
	held := m.files[file][chunk]
	if held == nil {
		return nil
	}
	m.putBehind(held, now)
	return held.block
}

// has reports whether a block is held.
func (m *memory) has(file content.ID, chunk uint32) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.files[file][chunk] != nil
}

// anyAhead reports whether some block of a file has yet to be asked for.
func (m *memory) anyAhead(file content.ID) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	for _, held := range m.files[file] {
		if held.taken.IsZero() {
			return true
		}
	}
	return false
}

// expire drops a file's blocks that have been behind for too long, and those that
// unwanted picks by their chunk and their age.
func (m *memory) expire(file content.ID, now time.Time, unwanted func(chunk uint32, age time.Duration) bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for chunk, held := range m.files[file] {
		longBehind := !held.taken.IsZero() && now.Sub(held.taken) > behindFor
		if longBehind || unwanted(chunk, now.Sub(held.made)) {
			m.drop(file, chunk)
		}
	}
}

// forget drops all of a file's blocks.
func (m *memory) forget(file content.ID) {
	m.mu.Lock()
	defer m.mu.Unlock()
	for chunk := range m.files[file] {
		m.drop(file, chunk)
	}
}

// The caller of each method below holds m.mu.

func (m *memory) putBehind(held *heldBlock, now time.Time) {
	if held.taken.IsZero() {
		m.ahead -= len(held.block)
		m.behind += len(held.block)
	}
	held.taken = now
	for m.behind > maxBehind {
		m.drop(m.longestBehind(held))
	}
}

// longestBehind passes over the latest block, which a coarse clock could make seem as
// old as any.
func (m *memory) longestBehind(latest *heldBlock) (file content.ID, chunk uint32) {
	var oldest *heldBlock
	for id, blocks := range m.files {
		for n, held := range blocks {
			if held.taken.IsZero() || held == latest {
				continue
			}
			if oldest == nil || held.taken.Before(oldest.taken) {
				oldest, file, chunk = held, id, n
			}
		}
	}
	return file, chunk
}

func (m *memory) drop(file content.ID, chunk uint32) {
	blocks := m.files[file]
	if held := blocks[chunk]; held.taken.IsZero() {
		m.ahead -= len(held.block)
	} else {
		m.behind -= len(held.block)
	}
	delete(blocks, chunk)
	if len(blocks) == 0 {
		delete(m.files, file)
	}
}
