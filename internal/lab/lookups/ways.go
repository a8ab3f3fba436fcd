package lookups

import (
	"cmp"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory/dicas"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// The milliseconds that the lab's radio takes for a message of 200 bytes.
const (
	unicast   = 0.1 + 200*8e-3/radio.DefaultUnicastRate
	broadcast = 0.1 + 200*8e-3/radio.DefaultMulticastRate
	// listed is the most holders in a keeper's answer.
	listed = 16
)

// call counts a request and its reply.
func (w *model) call(sum *Result, from, to router) {
	sum.Messages += 2 * float64(w.hops[from][to])
	sum.Delay += 2 * float64(w.hops[from][to]) * unicast
}

// nearest returns a new list of the holders nearest to a router.
func (w *model) nearest(to router, holders []router) []router {
	sorted := slices.SortedStableFunc(slices.Values(holders), func(a, b router) int { return cmp.Compare(w.hops[to][a], w.hops[to][b]) })
	return sorted[:min(len(sorted), listed)]
}

// flood has each router broadcast the query once, unless it is a holder, which
// answers instead. The daemon never does this.
func (w *model) flood(sum *Result, asker router, file int) {
	reached := make([]bool, len(w.hops))
	reached[asker] = true
	for queue := []router{asker}; len(queue) > 0; queue = queue[1:] {
		if slices.Contains(w.holders[file], queue[0]) {
			sum.Messages += float64(w.hops[asker][queue[0]])
			continue
		}
		sum.Messages++
		for _, l := range w.m.Links(queue[0]) {
			if !reached[l.To] {
				reached[l.To], queue = true, append(queue, l.To)
			}
		}
	}
	hops := float64(w.hops[asker][w.nearest(asker, w.holders[file])[0]])
	sum.Hops += hops
	sum.Delay += hops * (broadcast + unicast)
}

func (w *model) ring(sum *Result, asker router, file int) {
	sum.Hops += float64(w.hops[asker][w.askKeeper(sum, asker, file)[0]])
}

func (w *model) askKeeper(sum *Result, asker router, file int) []router {
	w.call(sum, asker, w.keepers[file])
	return w.nearest(asker, w.holders[file])
}

// dicas tries an answer's holders as a download does: the nearest first, and then
// the keeper if none has the file any more.
func (w *model) dicas(sum *Result, asker router, file int) {
	answer, _ := w.search(sum, asker, file, dicas.Query{Position: w.places[file], Keeper: w.keepers[file]})
	for _, h := range w.nearest(asker, answer) {
		if slices.Contains(w.holders[file], h) {
			sum.Hops += float64(w.hops[asker][h])
			return
		}
		w.call(sum, asker, h)
	}
	w.ring(sum, asker, file)
}

func (w *model) search(sum *Result, at router, file int, q dicas.Query) ([]router, time.Duration) {
	answer, age, hit := w.answers[at].Get(file, w.now)
	if hit {
		sum.Cached++
		// The keeper must still count the request. A period's hits share a report.
		if pair := [2]router{at, q.Keeper}; !w.now.Before(w.owed[pair]) {
			w.owed[pair] = w.now.Truncate(period).Add(period)
			sum.Messages += 2 * float64(w.hops[at][q.Keeper])
		}
		return answer, age
	}
	if next, ok := q.Next(w.m, w.overlay, at); ok {
		w.call(sum, at, next)
		q.Forwards++
		answer, age = w.search(sum, next, file, q)
	} else {
		answer, age = w.askKeeper(sum, at, file), 0
	}
	if dicas.Matches(at, q.Position) {
		w.answers[at].Put(file, answer, age, w.now)
	}
	return answer, age
}
