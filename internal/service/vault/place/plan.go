package place

import (
	"cmp"
	"slices"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/replicamgr"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Price is what a copy costs in storage and exposure, in the unit of Demand.
const Price = 6

// unassigned is the index of a new holder, until all holders have been chosen.
const unassigned = -1

// Demand is a file's recent reads, by router, and its recent updates.
type Demand struct {
	Reads   map[sublayer.RouterID]float64
	Updates float64
}

// A Problem is one file on one map.
type Problem struct {
	Map     *routing.Map
	Overlay *overlay.Overlay
	Scheme  share.Scheme
	// Home is where updates come from. It must be on the map.
	Home sublayer.RouterID
	Demand
	// Takes reports whether a router would take a share.
	Takes func(sublayer.RouterID) bool
}

// Plan returns where the shares should be. Each cluster that OIRSP chooses can
// read the file by itself, and Shares − Need shares are outside the home cluster
// if there are routers for them. A router that stays keeps its share of current.
func (p Problem) Plan(current Placement) Placement {
	plan := Placement{}
	var groups [][]sublayer.RouterID
	for _, head := range p.residentSet() {
		groups = append(groups, p.fillCluster(head, current, plan))
	}
	p.addSpares(current, plan)
	for _, id := range plan.Routers() {
		if plan[id] == unassigned {
			plan[id] = p.rarest(id, groups, plan)
		}
	}
	return plan
}

// copyCost is what OIRSP and OISAP weigh against the reads that a copy would serve.
func (p Problem) copyCost() float64 { return p.Updates + Price }

// residentSet returns the heads of the clusters that OIRSP chooses.
func (p Problem) residentSet() (resident []sublayer.RouterID) {
	heads := p.Overlay.Heads()
	adjacent, reads := make([][]int, len(heads)), make([]float64, len(heads))
	for i, head := range heads {
		for _, other := range p.Overlay.Adjacent(head) {
			adjacent[i] = append(adjacent[i], indexOf(heads, other))
		}
		for _, id := range p.Overlay.Members(head) {
			reads[i] += p.Reads[id]
		}
	}
	for _, i := range replicamgr.OIRSP(adjacent, reads, indexOf(heads, p.Overlay.Head(p.Home)), p.copyCost()) {
		resident = append(resident, heads[i])
	}
	return resident
}

func indexOf(sorted []sublayer.RouterID, id sublayer.RouterID) int {
	i, _ := slices.BinarySearch(sorted, id)
	return i
}

// fillCluster adds the routers that OISAP chooses to plan, and returns them. A
// cluster that has too few borrows the nearest.
func (p Problem) fillCluster(head sublayer.RouterID, current, plan Placement) (group []sublayer.RouterID) {
	members := p.Overlay.Members(head)
	parent, reads := make([]int, len(members)), make([]float64, len(members))
	for i, id := range members {
		parent[i], reads[i] = indexOf(members, p.Overlay.Parent(id)), p.Reads[id]
	}
	order, n := replicamgr.OISAP(parent, reads, p.copyCost(), p.Scheme.Need, p.Scheme.Shares)

	var has [share.MaxShares]bool
	add := func(id sublayer.RouterID) {
		index, ok := p.shareFor(id, current)
		duplicate := index != unassigned && has[index]
		if !ok || duplicate || slices.Contains(group, id) {
			return
		}
		group = append(group, id)
		plan[id] = index
		if index != unassigned {
			has[index] = true
		}
	}
	for _, i := range order {
		if len(group) < n {
			add(members[i])
		}
	}
	if len(group) < p.Scheme.Need {
		for _, id := range p.nearest(head, current) {
			if len(group) < p.Scheme.Need {
				add(id)
			}
		}
	}
	return group
}

// shareFor returns the share that a router would hold, if it can hold one.
func (p Problem) shareFor(id sublayer.RouterID, current Placement) (index int, ok bool) {
	if index, holds := current[id]; holds {
		return index, true
	}
	return unassigned, p.Takes(id)
}

// addSpares adds holders that serve no reader, but make the file outlive losses.
func (p Problem) addSpares(current, plan Placement) {
	outside := func(id sublayer.RouterID) bool { return p.Overlay.Head(id) != p.Overlay.Head(p.Home) }
	// The plan still lacks this many different shares, and holders outside the home cluster.
	missing, away := p.Scheme.Shares-plan.Distinct(), p.Scheme.Shares-p.Scheme.Need
	for id, index := range plan {
		missing -= one(index == unassigned)
		away -= one(outside(id))
	}
	candidates := p.nearest(p.Home, current)
	rank := func(id sublayer.RouterID) int {
		_, holds := current[id]
		return 2*one(!outside(id)) + one(!holds)
	}
	slices.SortStableFunc(candidates, func(a, b sublayer.RouterID) int { return cmp.Compare(rank(a), rank(b)) })
	for _, id := range candidates {
		if missing <= 0 && away <= 0 {
			break
		}
		if _, placed := plan[id]; placed {
			continue
		}
		index, ok := p.shareFor(id, current)
		useful := outside(id)
		if missing > 0 {
			useful = index == unassigned || plan.Copies()[index] == 0
		}
		if ok && useful {
			plan[id] = index
			missing--
			away -= one(outside(id))
		}
	}
}

func one(condition bool) int {
	if condition {
		return 1
	}
	return 0
}

// rarest returns the share with fewest copies, of those that a router's clusters lack.
func (p Problem) rarest(id sublayer.RouterID, groups [][]sublayer.RouterID, plan Placement) int {
	score := plan.Copies()
	for _, group := range groups {
		for _, peer := range group {
			if plan[peer] != unassigned && slices.Contains(group, id) {
				score[plan[peer]] += len(plan)
			}
		}
	}
	return slices.Index(score[:], slices.Min(score[:p.Scheme.Shares]))
}

// nearest returns all routers by their hops from one, holders first on a tie.
func (p Problem) nearest(to sublayer.RouterID, current Placement) (ids []sublayer.RouterID) {
	rank := map[sublayer.RouterID]int{}
	for _, r := range p.Map.Routers() {
		_, holds := current[r.ID]
		ids, rank[r.ID] = append(ids, r.ID), 2*p.hops(to, r.ID)+one(!holds)
	}
	slices.SortStableFunc(ids, func(a, b sublayer.RouterID) int { return cmp.Compare(rank[a], rank[b]) })
	return ids
}

func (p Problem) hops(from, to sublayer.RouterID) int {
	hops, _, _ := p.Map.Distance(from, to)
	return hops
}
