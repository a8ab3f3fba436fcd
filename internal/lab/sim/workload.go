package sim

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
)

// A File is one of a Workload's.
type File struct {
	ID   content.ID
	Size int64
	// Origin is the router or publisher that has its original.
	Origin int
}

// A Request is a client's, at a router.
type Request struct {
	At     time.Duration
	Router int
	File   int
}

// A Workload is the same for every policy, given the seed.
type Workload struct {
	Files    []File
	Requests []Request

	// The true shares of the requests, averaged over the run.
	popularity, demand []float64
}

// NewWorkload draws the files and the requests.
func NewWorkload(o *Options) *Workload {
	rng := rand.New(rand.NewPCG(o.Seed, 1))
	routers := o.Topology.Len()
	w := &Workload{demand: zipf.Shares(rng.Perm(routers), o.Skew)}
	add := func(size int64) {
		f := File{ID: sha256.Sum256(fmt.Append(nil, o.Seed, len(w.Files))), Size: min(max(size, 4<<10), content.MaxSize), Origin: rng.IntN(routers)}
		if o.Publishers > 0 {
			f.Origin = routers + len(w.Files)%(routers*o.Publishers)
		}
		w.Files, w.popularity = append(w.Files, f), append(w.popularity, 0)
	}
	askers := zipf.Weighted(w.demand)
	var at time.Duration
	ask := func(file int) {
		at += time.Duration(rng.ExpFloat64() * float64(o.Interval) / float64(routers))
		w.Requests = append(w.Requests, Request{at, askers.Draw(rng), file})
	}

	if o.Trace != nil {
		trace, files := o.Trace[:min(len(o.Trace), o.Requests)], map[int]int{}
		for _, a := range trace {
			if _, known := files[a.Key]; !known {
				files[a.Key] = len(w.Files)
				add(a.Size)
			}
			ask(files[a.Key])
			w.popularity[files[a.Key]] += 1 / float64(len(trace))
		}
		return w
	}

	for range o.Files {
		add(int64(float64(o.FileSize) * math.Exp(o.Spread*rng.NormFloat64()-o.Spread*o.Spread/2)))
	}
	for phase := range o.Shifts + 1 {
		popularity := zipf.Shares(rng.Perm(o.Files), o.Zipf)
		for i, p := range popularity {
			w.popularity[i] += p / float64(o.Shifts+1)
		}
		for files := zipf.Weighted(popularity); int64(len(w.Requests)) < int64(o.Requests)*int64(phase+1)/int64(o.Shifts+1); {
			ask(files.Draw(rng))
		}
	}
	return w
}

// meanSize is that of the files, which is the size of a slot.
func (w *Workload) meanSize() (size int64) {
	for _, f := range w.Files {
		size += f.Size
	}
	return size / int64(len(w.Files))
}
