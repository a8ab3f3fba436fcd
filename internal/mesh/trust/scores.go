package trust

import (
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxDoubts is how many routes may wait to be probed.
const maxDoubts = 4

// Scores is one router's opinion of the others. It is safe for concurrent use,
// and never blocks. Its routes run from a provider to this router.
type Scores struct {
	doubts chan sublayer.Route // from this router

	mu        sync.Mutex
	standings map[sublayer.RouterID]*standing // of those whose score is low
	listed    map[sublayer.RouterID]bool      // as faulty, by the profiles on plain
	plain     *routing.Map                    // the last map given to Avoiding
	avoiding  *routing.Map                    // what Avoiding returns; nil when it must be drawn again
}

// NewScores returns Scores that trust everyone.
func NewScores() *Scores {
	return &Scores{doubts: make(chan sublayer.Route, maxDoubts), standings: map[sublayer.RouterID]*standing{}}
}

// Delivered notes a valid chunk.
func (s *Scores) Delivered(route sublayer.Route) {
	s.update(senders(route), func(st *standing, now time.Time) { st.set(st.score+(1-st.score)*deliveryGain, now) })
}

// Corrupt notes a chunk that failed its proof.
func (s *Scores) Corrupt(route sublayer.Route) { s.blame(route, corruptFactor) }

// Stalled notes that a provider was asked for chunks, and nothing came.
func (s *Scores) Stalled(route sublayer.Route) { s.blame(route, stallFactor) }

func (s *Scores) blame(route sublayer.Route, factor float64) {
	if s.explained(route) {
		return
	}
	s.update(senders(route), func(st *standing, now time.Time) { st.set(st.score*factor, now) })
	s.Doubt(route)
}

// explained reports whether a router on a route has failed its probe. Chunks that
// were already on their way through it say nothing about the others.
func (s *Scores) explained(route sublayer.Route) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.ContainsFunc(route, func(id sublayer.RouterID) bool { return s.standings[id] != nil && s.standings[id].failed > 0 })
}

// Doubt has a route probed, and blames nobody yet.
func (s *Scores) Doubt(route sublayer.Route) {
	if route.Hops() > 0 {
		select {
		case s.doubts <- route.Reversed():
		default:
		}
	}
}

// DoubtRouteTo has the route probed by which this router would call another on m.
func (s *Scores) DoubtRouteTo(id sublayer.RouterID, m *routing.Map) {
	s.Doubt(s.Avoiding(m).Route(m.Self(), id).Reversed())
}

// senders returns all the routers on a route but the last, which is this one.
func senders(route sublayer.Route) []sublayer.RouterID { return route[:route.Hops()] }

// update changes some routers' standings. It runs for every chunk, so routers that stay
// in good standing share one scratch value.
func (s *Scores) update(ids []sublayer.RouterID, change func(*standing, time.Time)) {
	now := time.Now()
	s.mu.Lock()
	defer s.mu.Unlock()
	fresh := new(standing)
	for _, id := range ids {
		st := s.standings[id]
		if st == nil {
			st, *fresh = fresh, standing{score: 1}
		}
		was := st.distrusted
		change(st, now)
		if st.distrusted != was {
			s.avoiding = nil
		}
		if st.score >= forgetAbove {
			delete(s.standings, id)
		} else if st == fresh && len(s.standings) < routing.MaxRouters {
			s.standings[id], fresh = st, new(standing)
		}
	}
}

// Trusted is false for a router that has lost this one's trust, or that a cluster
// head lists on the last map given to Avoiding.
func (s *Scores) Trusted(id sublayer.RouterID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	st := s.standings[id]
	distrusted := st != nil && st.distrusted
	return !distrusted && !s.listed[id]
}

// Avoiding returns a map whose routes pass no distrusted router where there is
// another way, and on which a distrusted provider is dearer than any other. It is
// the same value until m or the trust in some router changes, and is outdated when m is.
func (s *Scores) Avoiding(m *routing.Map) *routing.Map {
	s.mu.Lock()
	defer s.mu.Unlock()
	if m != s.plain {
		s.plain, s.listed, s.avoiding = m, overlay.Distrusted(m), nil
		delete(s.listed, m.Self())
	}
	if s.avoiding == nil {
		shunned := slices.Collect(maps.Keys(s.listed))
		s.avoiding = m.Shunning(append(shunned, s.where(func(st *standing) bool { return st.distrusted })...)...)
	}
	return s.avoiding
}

// Confirmed returns the routers that keep failing probes, in order of id.
func (s *Scores) Confirmed() []sublayer.RouterID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.where((*standing).confirmed)
}

// due returns the distrusted routers whose wait is over.
func (s *Scores) due(now time.Time) []sublayer.RouterID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.where(func(st *standing) bool { return st.distrusted && !now.Before(st.probeAt) })
}

func (s *Scores) where(match func(*standing) bool) (ids []sublayer.RouterID) {
	for id, st := range s.standings {
		if match(st) {
			ids = append(ids, id)
		}
	}
	slices.Sort(ids)
	return ids
}
