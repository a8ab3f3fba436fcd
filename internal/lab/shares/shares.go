// Package shares measures OIRSP and OISAP against plainer ways of placing shares,
// in the cost model that they minimise. It calls the daemon's own code.
package shares

import (
	"math/rand/v2"
	"slices"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/replicamgr"
)

const (
	// trials is how many random graphs each point is the mean of.
	trials = 100
	// need is K for OISAP, whose M is the most that the vault allows.
	need = 3
)

// A site is a graph of clusters, or one cluster's tree. Vertex 0 is the owner or
// the root, and updates come at the rate 1.
type site struct {
	adjacent [][]int
	reads    []float64
}

// newSite shares out ratio reads among the vertices by Zipf's law, in random order.
func newSite(rng *rand.Rand, n int, ratio float64) (site, error) {
	topo, err := topology.Random(n, rng.Uint64())
	if err != nil {
		return site{}, err
	}
	s := site{reads: make([]float64, n)}
	ranks := make([]int, n)
	for v := range n {
		s.adjacent = append(s.adjacent, topo.Neighbours(v))
	}
	for rank, v := range rng.Perm(n) {
		ranks[v] = rank
	}
	for v, share := range zipf.Shares(ranks, 1) {
		s.reads[v] = ratio * share
	}
	return s, nil
}

// search returns the vertices by their distance from a set, and each one's next
// step towards it.
func (s site) search(set []int) (order, towards []int) {
	order, towards = slices.Clone(set), slices.Repeat([]int{-1}, len(s.reads))
	for _, v := range set {
		towards[v] = v
	}
	for i := 0; i < len(order); i++ {
		for _, v := range s.adjacent[order[i]] {
			if towards[v] < 0 {
				order, towards[v] = append(order, v), order[i]
			}
		}
	}
	return order, towards
}

// tree keeps only the links of the shortest paths to vertex 0.
func (s site) tree() site {
	order, parent := s.search([]int{0})
	t := site{make([][]int, len(s.reads)), s.reads}
	for _, v := range order[1:] {
		t.adjacent[v], t.adjacent[parent[v]] = append(t.adjacent[v], parent[v]), append(t.adjacent[parent[v]], v)
	}
	return t
}

// cost is the links crossed for one update and its reads. The update reaches
// each vertex of the set from the nearest that has it, which takes |set| − 1
// links if the set is connected.
func (s site) cost(set []int) (links float64) {
	for reached := []int{0}; ; {
		order, towards := s.search(reached)
		next := slices.IndexFunc(order, func(v int) bool { return towards[v] != v && slices.Contains(set, v) })
		if next < 0 {
			break
		}
		for v := order[next]; towards[v] != v; v = towards[v] {
			reached, links = append(reached, v), links+1
		}
	}
	_, towards := s.search(set)
	for v, rate := range s.reads {
		for ; towards[v] != v; v = towards[v] {
			links += rate
		}
	}
	return links
}

// An algorithm returns the graph that it works on, its set, and the size of the
// smallest set that it could have chosen.
type algorithm func(site) (on site, set []int, least int)

func oirsp(s site) (site, []int, int) { return s, replicamgr.OIRSP(s.adjacent, s.reads, 0, 1), 1 }

func oisap(s site) (site, []int, int) {
	_, parent := s.search([]int{0})
	order, n := replicamgr.OISAP(parent, s.reads, 1, need, share.MaxShares)
	return s.tree(), order[:n], need
}

// costs are the means for the algorithm, no replication, full replication, and
// as many vertices as the algorithm's at random.
type costs [4]float64

func measure(choose algorithm, n int, ratio float64) (mean costs, err error) {
	graphs, picks := rand.New(rand.NewPCG(1, uint64(n))), rand.New(rand.NewPCG(2, uint64(n)))
	for range trials {
		s, err := newSite(graphs, n, ratio)
		if err != nil {
			return mean, err
		}
		s, chosen, least := choose(s)
		all, _ := s.search([]int{0})
		random := slices.Clone(all)
		picks.Shuffle(n-1, func(i, j int) { random[i+1], random[j+1] = random[j+1], random[i+1] })
		for i, set := range [][]int{chosen, all[:least], all, random[:len(chosen)]} {
			mean[i] += s.cost(set) / trials
		}
	}
	return mean, nil
}
