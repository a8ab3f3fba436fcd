package gateway

import (
	"context"
	"errors"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
)

var (
	errPastEnd = errors.New("the file has no such chunk")
	errRetired = errors.New("the gateway no longer fetches the file")
)

// A source makes one response's body into the blocks of a file. It holds only a few,
// and goes back to the origin for any that is asked for again.
//
// It decides where its cursors stand and when they read. The reading is done outside its
// lock, by a goroutine for each cursor: see reader.
type source struct {
	id         content.ID
	stream     *content.Stream
	file       *remoteFile
	memory     *memory
	allCursors *atomic.Int32 // the count over all sources
	tasks      *task.Group
	// failed is called without the lock when a cursor fails, and says whether others read on.
	failed func(why error, othersRead bool)

	mu       sync.Mutex
	chunks   uint32 // MaxChunks until the end of a stream is seen
	seekable bool   // the origin serves ranges, as far as is known
	cursors  []*cursor
	digests  digests
	used     time.Time
	changed  chan struct{} // closed when those who wait should look again
	err      error         // why it has ended
	// barred is set once the file has changed at its origin. The bodies that are open can
	// still be read, but no other is asked for.
	barred  error
	setback setback
}

// A setback is the latest failure of a cursor, which those who want its chunks are told.
type setback struct {
	first, end uint32
	until      time.Time
	why        error
}

// A step is what a cursor should do next.
type step struct {
	due      bool   // it should read on
	demanded bool   // somebody waits for it
	chunk    uint32 // the chunk that it has come to
	wanted   uint32 // the chunk that was last asked of it
	seekable bool   // it may ask for a range
	barred   error  // why it may not ask at all
}

// A cursor is a position from which a source's body is read in order. The source's lock
// guards it.
type cursor struct {
	next     uint32 // the chunk that it will read
	limit    uint32 // where it stops reading ahead
	demanded bool   // somebody waits for it
	used     time.Time

	wake   task.Signal
	cancel context.CancelFunc
}

// want has the cursor read ahead of a chunk.
func (c *cursor) want(chunk uint32, now time.Time) {
	c.limit = chunk + 1 + readAhead
	c.used = now
	c.wake.Notify()
}

// justPast reports whether a chunk is among the last n that the cursor has read.
func (c *cursor) justPast(chunk, n uint32) bool { return chunk < c.next && c.next <= chunk+n }

func newSource(stream *content.Stream, file *remoteFile, m *memory, allCursors *atomic.Int32, tasks *task.Group, failed func(error, bool)) *source {
	return &source{
		id: stream.ID(), stream: stream, file: file, memory: m, allCursors: allCursors, tasks: tasks, failed: failed,
		chunks: content.Chunks(file.size), seekable: file.hasRanges(), used: time.Now(), changed: make(chan struct{}),
		digests: digests{vouched: file.hasRanges()},
	}
}

// start sets the first cursor to reading a body. It returns false if the Gateway has stopped.
func (s *source) start(b *body) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.launch(&cursor{next: b.first, limit: b.first + readAhead}, b)
}

// block implements transfer.Source.
func (s *source) block(ctx context.Context, chunk uint32) (content.Block, error) {
	for {
		b, changed, err := s.poll(chunk, time.Now())
		if changed == nil {
			return b, err
		}
		select {
		case <-changed:
		case <-time.After(sweepEvery): // another file's cursor may have made room
		case <-ctx.Done():
			return nil, ctx.Err()
		case <-s.tasks.Context().Done():
			return nil, errRetired
		}
	}
}

// poll returns a block, or sends a cursor for it and returns a channel to wait on.
func (s *source) poll(chunk uint32, now time.Time) (content.Block, <-chan struct{}, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used = now
	if b := s.memory.take(s.id, chunk, now); b != nil {
		for _, c := range s.cursors {
			if c.justPast(chunk, readAhead) {
				c.want(chunk, now)
			}
		}
		return b, nil, nil
	}
	switch {
	case s.err != nil:
		return nil, nil, s.err
	case chunk >= s.chunks:
		return nil, nil, errPastEnd
	}
	c := s.cursorFor(chunk)
	if c == nil {
		if err := s.refusal(chunk, now); err != nil {
			return nil, nil, err
		}
		c = s.newCursor(chunk)
	}
	if c != nil {
		c.demanded = true
		c.want(chunk, now)
	}
	return nil, s.changed, nil
}

// due returns a cursor's next step. A cursor that has come to the file's end is closed.
func (s *source) due(c *cursor) step {
	s.mu.Lock()
	defer s.mu.Unlock()
	if c.next >= s.chunks {
		s.closeCursor(c)
		return step{}
	}
	// A cursor that is far from its limit would be passing over chunks, which it does only
	// for somebody who still waits.
	readingAhead := c.next < c.limit && c.limit-c.next <= readAhead+1 && s.memory.roomAhead()
	return step{
		due: c.demanded || readingAhead, demanded: c.demanded, chunk: c.next, wanted: max(c.limit, readAhead+1) - readAhead - 1,
		seekable: s.seekable, barred: s.barred,
	}
}

// moved puts a cursor at the start of its next body, which may be a part of the file.
func (s *source) moved(c *cursor, first uint32, partial bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	c.next = first
	s.seekable = s.seekable && partial
}

// deliver takes the chunk that a cursor has read, unless ctx says that it has been closed.
func (s *source) deliver(ctx context.Context, c *cursor, chunk uint32, data []byte, last bool) error {
	b := s.stream.Seal(chunk, data, last)
	digest := digestOf(b.Proof(), last) // its signature covers the bytes, which need not be hashed twice

	s.mu.Lock()
	defer s.mu.Unlock()
	if ctx.Err() != nil {
		return ctx.Err()
	}
	if err := s.digests.admit(chunk, digest); err != nil {
		return err
	}
	if last {
		s.chunks = chunk + 1
	}
	// Chunks just short of the wanted one may yet be asked for, out of order.
	passed := c.limit > chunk+2*readAhead+1
	s.memory.put(s.id, chunk, b, passed, time.Now())
	c.next = chunk + 1
	c.demanded = false
	s.wakeAll()
	return nil
}

// abandon closes a cursor that has failed, and reports whether there are others.
func (s *source) abandon(c *cursor, why error, now time.Time) (othersRead bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.setback = setback{first: c.next, end: max(c.limit, c.next+1), until: now.Add(setbackFor), why: why}
	if errors.Is(why, errChanged) {
		s.barred = why
	}
	s.closeCursor(c)
	return len(s.cursors) > 0
}

// takesNewcomers reports whether the source could give any of its chunks.
func (s *source) takesNewcomers() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.barred == nil && s.digests.admitsAll()
}

// hasInHand reports whether a chunk is in memory, or will be though nobody asks for it.
func (s *source) hasInHand(chunk uint32) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	coming := func(c *cursor) bool { return c.next <= chunk && chunk < c.limit }
	return s.memory.has(s.id, chunk) || slices.ContainsFunc(s.cursors, coming)
}

// length returns the file's chunks, or MaxChunks until the end of a stream is seen.
func (s *source) length() uint32 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.chunks
}

// spent reports whether the file is small, and the mesh has taken every chunk of it.
func (s *source) spent() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.chunks <= firstSpan && s.digests.count >= s.chunks && !s.memory.anyAhead(s.id)
}

// touch counts as a use, so that the source is not swept away.
func (s *source) touch(now time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used = now
}

// usage returns when the source was last used, and how many cursors it has.
func (s *source) usage() (used time.Time, cursors int) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.used, len(s.cursors)
}

// complete reports whether every chunk of the file has been read at some time.
func (s *source) complete() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.digests.count >= s.chunks
}

// sweep frees the blocks and cursors that nobody is using, and reports whether the
// whole source has been idle for long enough to end.
func (s *source) sweep(now time.Time) (idle bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	keepCursor, keepSource := loneCursorFor, sourceFor
	if s.seekable {
		keepCursor = cursorFor
	}
	if s.seekable && s.digests.count < s.chunks {
		keepSource = partialSourceFor
	}
	s.memory.expire(s.id, now, func(chunk uint32, age time.Duration) bool {
		return age > keepCursor && !slices.ContainsFunc(s.cursors, func(c *cursor) bool { return c.justPast(chunk, 2*readAhead) })
	})
	for _, c := range slices.Clone(s.cursors) {
		if now.Sub(c.used) > keepCursor {
			s.closeCursor(c)
		}
	}
	return now.Sub(s.used) > keepSource
}

// end frees all that the source holds. Whoever asks for a block from now on is told why.
func (s *source) end(why error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.err = why
	s.memory.forget(s.id)
	for _, c := range slices.Clone(s.cursors) {
		s.closeCursor(c)
	}
	s.wakeAll()
}

// The caller of each method below holds s.mu.

// cursorFor returns the cursor that will come to a chunk first, or nil.
func (s *source) cursorFor(chunk uint32) *cursor {
	var best *cursor
	for _, c := range s.cursors {
		if c.next > chunk {
			continue
		}
		if s.seekable && chunk-c.next > maxSkip {
			continue // it is quicker to ask for a range
		}
		if best == nil || c.next > best.next {
			best = c
		}
	}
	return best
}

// refusal returns why no cursor may be started for a chunk, or nil.
func (s *source) refusal(chunk uint32, now time.Time) error {
	if b := s.setback; b.first <= chunk && chunk < b.end && now.Before(b.until) {
		return b.why
	}
	return s.barred
}

// newCursor starts a cursor that will come to a chunk. It is nil if there is no room.
func (s *source) newCursor(chunk uint32) *cursor {
	// A source with no cursor gets one whatever the total, so that a download that has
	// begun can end.
	overTotal := s.allCursors.Load() >= maxCursors && len(s.cursors) > 0
	if overTotal || len(s.cursors) == cursorsEach {
		oldest := slices.MinFunc(s.cursors, func(a, b *cursor) int { return a.used.Compare(b.used) })
		if oldest.demanded {
			return nil
		}
		s.closeCursor(oldest)
	}
	c := new(cursor)
	if s.seekable {
		c.next = chunk
	}
	if !s.launch(c, nil) {
		return nil
	}
	return c
}

// launch starts a cursor's reader, on a body if there is one.
func (s *source) launch(c *cursor, b *body) bool {
	ctx, cancel := context.WithCancel(s.tasks.Context())
	c.wake, c.cancel, c.used = task.NewSignal(), cancel, time.Now()
	r := newReader(s, c, s.file, b)
	started := s.tasks.Go(func(context.Context) {
		if err := r.run(ctx); err != nil {
			s.failed(err, s.abandon(c, err, time.Now()))
		}
	})
	if !started {
		cancel()
		return false
	}
	s.cursors = append(s.cursors, c)
	s.allCursors.Add(1)
	return true
}

func (s *source) closeCursor(c *cursor) {
	if i := slices.Index(s.cursors, c); i >= 0 {
		s.cursors = slices.Delete(s.cursors, i, i+1)
		s.allCursors.Add(-1)
		c.cancel()
		s.wakeAll()
	}
}

func (s *source) wakeAll() {
	close(s.changed)
	s.changed = make(chan struct{})
}
