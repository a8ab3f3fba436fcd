package piece

import (
	"cmp"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxReserved is the number of reserved pieces past which a reader gets only
	// the chunk that it is waiting for.
	maxReserved = 48
	// MaxLoose is the most pieces that no download has reserved. One is kept for
	// looseFor after its latest segment.
	MaxLoose = 20
	looseFor = 3 * time.Second
	// Silence is the time without a segment after which no more are expected.
	Silence = 300 * time.Millisecond
)

// A Table is all of a router's pieces. It is safe for concurrent use, and only
// Block takes any time.
type Table struct {
	mu       sync.Mutex
	all      map[ID]*piece
	reserved int
	corrupt  uint64
}

// NewTable returns an empty Table.
func NewTable() *Table { return &Table{all: map[ID]*piece{}} }

// Add puts a segment into its piece. If there is none, it begins one only if told
// to. It reports whether the piece has become whole, or its gaps can be asked for.
func (t *Table) Add(f *sublayer.Frame, begin, overheard bool, now time.Time) (news bool) {
	s := &f.Segment
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.all[ID{s.File, s.Chunk}]
	if p == nil && begin && !s.Repair && s.Chunk < content.MaxChunks {
		p = t.beginLoose(ID{s.File, s.Chunk}, now)
	}
	return p != nil && p.add(f, overheard, now)
}

// beginLoose returns nil if all the room is taken by pieces that are still arriving.
func (t *Table) beginLoose(id ID, now time.Time) *piece {
	var buf []byte
	for len(t.all)-t.reserved >= MaxLoose {
		oldest := t.dropOldest(now)
		if oldest == nil {
			return nil
		}
		if !oldest.shared {
			buf = oldest.buf // so a relay allocates no buffer
		}
	}
	t.all[id] = &piece{buf: buf, used: now}
	return t.all[id]
}

// dropOldest removes a loose piece that has stopped arriving, if there is one.
func (t *Table) dropOldest(now time.Time) (oldest *piece) {
	var oldestID ID
	for id, p := range t.all {
		arriving := !p.state.Whole && now.Sub(p.used) <= Silence
		if p.state.Reserved || arriving {
			continue
		}
		// A coarse clock gives many pieces one time. Files are read from their start.
		if oldest == nil || cmp.Or(p.used.Compare(oldest.used), cmp.Compare(id.Chunk, oldestID.Chunk)) < 0 {
			oldest, oldestID = p, id
		}
	}
	if oldest != nil {
		delete(t.all, oldestID)
	}
	return oldest
}

// Expire drops the loose pieces that are old.
func (t *Table) Expire(now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	maps.DeleteFunc(t.all, func(_ ID, p *piece) bool { return !p.state.Reserved && now.Sub(p.used) > looseFor })
}

// State returns how far a piece has come.
func (t *Table) State(id ID) State {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.all[id]; p != nil {
		return p.state
	}
	return State{}
}

// Chunks lists the chunks of a file that have a piece, in order.
func (t *Table) Chunks(file uint64) (chunks []uint32) {
	t.mu.Lock()
	defer t.mu.Unlock()
	for id := range t.all {
		if id.File == file {
			chunks = append(chunks, id.Chunk)
		}
	}
	slices.Sort(chunks)
	return chunks
}

// Spare is how many more pieces may be reserved for reading ahead.
func (t *Table) Spare() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return maxReserved - t.reserved
}

// Reserve keeps a piece for a download, until Release or Discard.
func (t *Table) Reserve(id ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.all[id] == nil {
		t.all[id] = new(piece)
	}
	if p := t.all[id]; !p.state.Reserved {
		p.state.Reserved = true
		t.reserved++
	}
}

// Release leaves a piece for others to use, if there is room.
func (t *Table) Release(id ID, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unreserve(id)
	if len(t.all)-t.reserved > MaxLoose {
		t.dropOldest(now)
	}
}

// Discard drops a piece.
func (t *Table) Discard(id ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.unreserve(id)
	delete(t.all, id)
}

func (t *Table) unreserve(id ID) {
	if p := t.all[id]; p != nil && p.state.Reserved {
		p.state.Reserved = false
		t.reserved--
	}
}

// Restart has a piece that is not whole begin again at its next segment.
func (t *Table) Restart(id ID) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if p := t.all[id]; p != nil && !p.state.Whole {
		p.count = 0
	}
}

// Fill makes a piece whole from a block that this router has made.
func (t *Table) Fill(file content.ID, chunk uint32, b content.Block, now time.Time) {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.all[ID{file.Short(), chunk}]
	if p == nil || p.state.Whole {
		return
	}
	p.buf, p.length, p.shared, p.used, p.state.Whole = b, len(b), true, now, true
	p.verify.Do(func() { p.file = &file })
}

// Block returns a chunk of a file if its piece is whole and valid, and otherwise nil.
// A proof is checked once, however many ask. A corrupt piece is dropped, unless a
// download has reserved it and so has yet to learn whom to blame.
func (t *Table) Block(file content.ID, chunk uint32) content.Block {
	id := ID{file.Short(), chunk}
	p := t.share(id)
	if p == nil {
		return nil
	}
	b := content.Block(p.buf[:p.length])
	var corrupt bool
	p.verify.Do(func() {
		corrupt = b.Verify(file, chunk) != nil
		if !corrupt {
			p.file = &file
		}
	})
	if p.file != nil && *p.file == file {
		return b
	}
	t.mu.Lock()
	defer t.mu.Unlock()
	if corrupt {
		t.corrupt++
	}
	if t.all[id] == p && !p.state.Reserved {
		delete(t.all, id)
	}
	return nil
}

// share returns a whole piece that may then be read without the lock, or nil.
func (t *Table) share(id ID) *piece {
	t.mu.Lock()
	defer t.mu.Unlock()
	p := t.all[id]
	if p == nil || !p.state.Whole {
		return nil
	}
	p.shared = true
	return p
}

// Corrupt counts the pieces whose proofs have failed.
func (t *Table) Corrupt() uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.corrupt
}
