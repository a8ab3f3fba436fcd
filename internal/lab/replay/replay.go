// Package replay runs a trace of requests through the daemon's rankings.
//
// It models one cache that admits every file that fits in it, so that only the
// order of eviction differs. Requests count in the order of the trace's lines.
package replay

import (
	"container/heap"
	"encoding/binary"

	"github.com/earshot-mesh/earshot/meshcache"
)

// minCharge is what the Store charges for even the smallest file.
const minCharge = 4 << 10

// A Result is the shares of requests, and of their bytes, that the cache met.
type Result struct {
	Hits     float64 `json:"hit_ratio"`
	ByteHits float64 `json:"byte_hit_ratio"`
}

// Run replays t on an empty cache. The Ranking must be new, and of that capacity.
func (t *Trace) Run(ranking *meshcache.Ranking, capacity int64) Result {
	files := make([]file, len(t.sizes))
	cache, free := &queue{ranking: ranking}, capacity
	var met Result
	var bytes float64
	for _, n := range t.requests {
		f, size := &files[n], t.sizes[n]
		bytes += float64(size)
		// With one router, all distances are the same, and Worth is popularity.
		f.Worth++
		if f.Class != 0 {
			met.Hits, met.ByteHits = met.Hits+1, met.ByteHits+float64(size)
			ranking.Hit(&f.Copy)
			heap.Fix(cache, f.place)
			continue
		}
		f.Bytes = max(size, minCharge)
		if f.Bytes > capacity {
			continue
		}
		for free < f.Bytes {
			victim := heap.Pop(cache).(*file)
			ranking.Evict(&victim.Copy)
			victim.Class, free = 0, free+victim.Bytes
		}
		binary.BigEndian.PutUint32(f.ID[:], n)
		f.Class, free = meshcache.Optional, free-f.Bytes
		ranking.Admit(&f.Copy)
		heap.Push(cache, f)
	}
	return Result{met.Hits / float64(len(t.requests)), met.ByteHits / max(bytes, 1)}
}

// A file has a Class while it is in the cache.
type file struct {
	meshcache.Copy
	place int
}

// A queue is a heap of files, with the next to be evicted on top.
type queue struct {
	ranking *meshcache.Ranking
	files   []*file
}

func (q *queue) Len() int           { return len(q.files) }
func (q *queue) Less(i, j int) bool { return q.ranking.Compare(&q.files[i].Copy, &q.files[j].Copy) < 0 }

func (q *queue) Swap(i, j int) {
	q.files[i], q.files[j] = q.files[j], q.files[i]
	q.files[i].place, q.files[j].place = i, j
}

func (q *queue) Push(f any) {
	f.(*file).place, q.files = len(q.files), append(q.files, f.(*file))
}

func (q *queue) Pop() any {
	last := q.files[len(q.files)-1]
	q.files = q.files[:len(q.files)-1]
	return last
}
