package torrent

import (
	"context"
	"crypto/sha1"
	"errors"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxWaiting is how many files may wait to be hashed, which is done one at a time.
	maxWaiting = 8
	// maxKnown is how many files' hashes are kept in memory, at up to 20 KiB each.
	maxKnown = 32
	// holdFor is how long a call waits for the hashes before it says to ask again.
	holdFor = 2 * time.Second
)

var errQueueFull = errors.New("it has too many files to hash")

// A job is the hashing of one file. It goes on when its askers give up, so that
// even a file that takes a slow router minutes has a torrent in the end.
type job struct {
	file content.ID
	done chan struct{}

	hashes []byte
	err    error
}

// A Hasher hashes the files that its router holds, for any router's Maker.
type Hasher struct {
	store   *meshcache.Store
	waiting chan *job

	mu   sync.Mutex
	jobs []*job // the oldest first
}

// NewHasher returns a Hasher that answers calls, and must then be Run.
func NewHasher(store *meshcache.Store, e *rpc.Endpoint) *Hasher {
	h := &Hasher{store: store, waiting: make(chan *job, maxWaiting)}
	hashesCall.Handle(e, h.answer)
	return h
}

// answer serves hashesCall.
func (h *Hasher) answer(ctx context.Context, _ sublayer.RouterID, id content.ID) (reply, error) {
	j, err := h.start(id)
	if err != nil {
		return reply{}, err
	}
	select {
	case <-j.done:
		return reply{Ready: true, Hashes: j.hashes}, j.err
	case <-time.After(holdFor):
		return reply{}, nil
	case <-ctx.Done():
		return reply{}, ctx.Err()
	}
}

// start returns the job for a file, which it queues if there is none.
func (h *Hasher) start(id content.ID) (*job, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if at := slices.IndexFunc(h.jobs, func(j *job) bool { return j.file == id }); at >= 0 {
		return h.jobs[at], nil
	}
	c, err := h.store.Get(id)
	if err != nil {
		return nil, err
	}
	if !c.Complete {
		return nil, meshcache.ErrNotHeld
	}
	j := &job{file: id, done: make(chan struct{})}
	select {
	case h.waiting <- j:
	default:
		return nil, errQueueFull
	}
	// Jobs end in order, so the oldest has ended.
	h.jobs = append(slices.Delete(h.jobs, 0, max(len(h.jobs)+1-maxKnown, 0)), j)
	return j, nil
}

// Run hashes files until ctx ends.
func (h *Hasher) Run(ctx context.Context) error {
	for {
		select {
		case <-ctx.Done():
			return nil
		case j := <-h.waiting:
			j.hashes, j.err = h.hash(ctx, j.file)
			if j.err != nil {
				h.mu.Lock()
				h.jobs = slices.DeleteFunc(h.jobs, func(other *job) bool { return other == j })
				h.mu.Unlock()
			}
			close(j.done)
		}
	}
}

// hash reads the Store itself, so it counts as no request for the file.
func (h *Hasher) hash(ctx context.Context, id content.ID) (hashes []byte, err error) {
	c, err := h.store.Get(id)
	if err != nil || c.Size == 0 {
		return nil, err
	}
	chunks, perPiece := content.Chunks(c.Size), uint32(pieceLength(c.Size)/content.ChunkSize)
	piece, buf := sha1.New(), make([]byte, meshcache.BufferSize)
	for chunk := range chunks {
		b, err := h.store.Read(id, chunk, buf)
		if err = errors.Join(err, ctx.Err()); err != nil {
			return nil, err
		}
		piece.Write(b.Data())
		if next := chunk + 1; next%perPiece == 0 || next == chunks {
			hashes = piece.Sum(hashes)
			piece.Reset()
		}
	}
	return hashes, nil
}
