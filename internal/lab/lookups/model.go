// Package lookups compares ways to find a file's holders: flooding, the ring
// alone, and DiCAS. It is a seeded model with no loss and no contention. Keepers,
// clusters, routes, forwarding and cached answers come from the daemon's code.
package lookups

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/directory/dicas"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/test/maptest"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// The files' popularity follows Zipf's law with this exponent.
	files, exponent = 260, 0.8
	// A downloader keeps one file in keepOneIn, in place of the oldest of its slots.
	// That is the same for every way, so all search for the same copies.
	slots, keepOneIn = 3, 4
	// period is the daemon's default, at which cached answers' hits are reported.
	period = time.Minute
)

// A Scenario is a grid of routers and their requests.
type Scenario struct {
	Width, Height int
	// Rate is each router's requests a minute.
	Rate float64
	// Requests are measured, after half as many that fill the caches.
	Requests int
	Seed     uint64
}

// A Result is the means of a way's look-ups.
type Result struct {
	// Messages counts transmissions, so one that goes three hops is three.
	Messages float64
	// Delay is the milliseconds of airtime until a true holder is known.
	Delay float64
	// Hops is the distance to that holder.
	Hops float64
	// Cached is the share that a cached answer served.
	Cached float64
}

type router = sublayer.RouterID

type model struct {
	m       *routing.Map
	overlay *overlay.Overlay
	hops    [][]uint8 // by id
	keepers []router  // by file
	places  []uint32  // by file, on the ring
	holders [][]router
	now     time.Time

	answers map[router]*dicas.Cache[int, []router]
	owed    map[[2]router]time.Time // when a cache next reports hits to a keeper
}

// Run returns the results of flooding, the ring alone and DiCAS, in that order.
func Run(s Scenario) (results [3]Result) {
	r := rand.New(rand.NewPCG(s.Seed, 0))
	w := newModel(s, r)
	routers := s.Width * s.Height
	popularity := zipf.New(files, exponent)
	held := map[router][]int{}
	for n := -s.Requests / 2; n < s.Requests; {
		w.now = w.now.Add(time.Duration(r.ExpFloat64() / s.Rate / float64(routers) * float64(time.Minute)))
		asker := router(1 + r.IntN(routers))
		file := popularity.Draw(r)
		if slices.Contains(w.holders[file], asker) {
			continue
		}
		n++
		if n == 1 {
			results = [3]Result{} // the requests so far only filled the caches
		}
		w.flood(&results[0], asker, file)
		w.ring(&results[1], asker, file)
		w.dicas(&results[2], asker, file)
		if r.IntN(keepOneIn) == 0 {
			held[asker] = w.keep(asker, append(held[asker], file))
		}
	}
	n := float64(s.Requests)
	for i, sum := range results {
		results[i] = Result{sum.Messages / n, sum.Delay / n, sum.Hops / n, sum.Cached / n}
	}
	return results
}

func newModel(s Scenario, r *rand.Rand) *model {
	m := routing.NewMap(1, maptest.Grid(s.Width, s.Height, 0))
	n, ring := len(m.Routers()), directory.RingOf(m)
	w := &model{
		m: m, overlay: overlay.Of(m), hops: make([][]uint8, n+1), now: time.Unix(0, 0),
		answers: map[router]*dicas.Cache[int, []router]{}, owed: map[[2]router]time.Time{},
	}
	for _, from := range m.Routers() {
		w.hops[from.ID], w.answers[from.ID] = make([]uint8, n+1), new(dicas.Cache[int, []router])
		for _, to := range m.Routers() {
			hops, _, _ := m.Distance(from.ID, to.ID)
			w.hops[from.ID][to.ID] = uint8(hops)
		}
	}
	for range files {
		place := r.Uint32()
		w.places, w.keepers = append(w.places, place), append(w.keepers, ring.Winners(place, 1)[0].ID)
		w.holders = append(w.holders, []router{router(1 + r.IntN(n))}) // its original
	}
	return w
}

// keep makes a router a holder of the last of its files, and evicts the first if
// they are too many.
func (w *model) keep(at router, held []int) []int {
	last := held[len(held)-1]
	w.holders[last] = append(w.holders[last], at)
	if len(held) <= slots {
		return held
	}
	w.holders[held[0]] = slices.DeleteFunc(w.holders[held[0]], func(h router) bool { return h == at })
	return held[1:]
}
