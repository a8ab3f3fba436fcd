package gateway

import (
	"context"
	"errors"
	"net/http"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

var (
	errPastEnd = errors.New("the file has no such chunk")
	errRetired = errors.New("the gateway no longer fetches the file")
)

// A source makes one response's body into the blocks of a file. It holds only a
// few, and goes back to the origin for any that is asked for again.
type source struct {
	*Gateway
	id     content.ID
	stream *content.Stream
	key    string
	target origin.Target
	asked  http.Header
	stored *index.Response
	size   int64
	signed chan struct{} // closed when its record has been made

	// Guarded by the Gateway's lock.
	chunks   uint32 // MaxChunks until the end of a stream is seen
	seekable bool
	readers  []*cursor
	blocks   map[uint32]*block
	digests  digests
	askers   []sublayer.RouterID
	used     time.Time
	changed  chan struct{} // closed when those who wait should look again
	err      error
	withdraw func()
}

type block struct {
	content.Block
	made time.Time
	// taken is when it was last asked for or passed over, or zero if it is ahead.
	taken time.Time
}

func (g *Gateway) newSource(j *job, r *index.Response, size int64) *source {
	stream := content.NewStream(g.Index.Key, directory.Position(j.place.Key), size)
	return &source{
		Gateway: g, id: stream.ID(), stream: stream, key: j.place.Key, target: j.target, stored: r, size: size,
		asked:  rules.Without(j.header, "Range", "If-Range", "Cache-Control", "Pragma"),
		chunks: content.Chunks(size), blocks: map[uint32]*block{}, used: time.Now(), changed: make(chan struct{}), signed: make(chan struct{}),
		seekable: size != content.UnknownSize && r.Status == http.StatusOK && rules.StrongValidator(http.Header(r.Fields)) != "",
	}
}

// begin offers the file to the mesh, and reads its first chunks while the first
// want is on its way. It returns false if the Gateway has no room.
func (s *source) begin(info directory.Info, x exchange, first, end uint32) bool {
	s.makeRoom()
	s.withdraw = s.Engine.Provide(s.id, s.size, info, s.block)
	s.mu.Lock()
	ok := s.cursors < maxCursors && len(s.sources) < maxSources
	if ok {
		c := &cursor{source: s, next: first, limit: first + readAhead, end: end, span: firstSpan}
		if ok = c.launch(&x); ok {
			s.sources[s.id] = s
		}
	}
	s.mu.Unlock()
	if !ok {
		s.withdraw()
	}
	return ok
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
		case <-s.ctx.Done():
			return nil, errRetired
		}
	}
}

// poll returns a block, or sends a cursor for it and returns a channel to wait on.
func (s *source) poll(chunk uint32, now time.Time) (content.Block, <-chan struct{}, error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.used = now
	if b := s.blocks[chunk]; b != nil {
		s.take(b, now)
		for _, c := range s.readers {
			if chunk < c.next && c.next <= chunk+readAhead {
				c.want(chunk, now)
			}
		}
		return b.Block, nil, nil
	}
	switch {
	case s.err != nil:
		return nil, nil, s.err
	case chunk >= s.chunks:
		return nil, nil, errPastEnd
	}
	if c := s.cursorFor(chunk); c != nil {
		c.demanded = true
		c.want(chunk, now)
	}
	return nil, s.changed, nil
}

// cursorFor returns the cursor that will come to a chunk first, or a new one. It
// is nil if there is no room for one.
func (s *source) cursorFor(chunk uint32) *cursor {
	var best *cursor
	for _, c := range s.readers {
		if c.next <= chunk && (!s.seekable || chunk-c.next <= maxSkip) && (best == nil || c.next > best.next) {
			best = c
		}
	}
	if best != nil {
		return best
	}
	if len(s.readers) == cursorsEach || s.cursors >= maxCursors && len(s.readers) > 0 {
		oldest := slices.MinFunc(s.readers, func(a, b *cursor) int { return a.used.Compare(b.used) })
		if oldest.demanded {
			return nil
		}
		oldest.retire()
	}
	// Every source may have one, so that a download that has begun can end.
	c := &cursor{source: s, span: firstSpan / 2}
	if s.seekable {
		c.next = chunk
	}
	if !c.launch(nil) {
		return nil
	}
	return c
}

func (s *source) wakeAll() {
	close(s.changed)
	s.changed = make(chan struct{})
}

// enlist notes that a router will read a file, and reports whether it has a source.
func (g *Gateway) enlist(id content.ID, asker sublayer.RouterID) bool {
	g.mu.Lock()
	defer g.mu.Unlock()
	s := g.sources[id]
	if s == nil {
		return false
	}
	if s.used = time.Now(); len(s.askers) < maxAskers && !slices.Contains(s.askers, asker) {
		s.askers = append(s.askers, asker)
	}
	return true
}
