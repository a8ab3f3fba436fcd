package replicamgr

import (
	"cmp"
	"slices"
)

// OISAP chooses how many shares a cluster holds, and where: the optimal
// intra-cluster share allocation problem. The cluster is a tree of routers
// numbered from 0, whose root is its own parent. Reads has each router's read
// rate, and w is as for OIRSP. Of the sets H of k to m routers that are connected
// to the root, the first n of order has the least
//
//	w·(|H| − 1) + Σ reads[v]·dist(v, H)
//
// since a share on u saves one hop for each read in u's subtree. The rest of order
// ranks the stand-ins. If n exceeds len(order), the cluster must borrow routers.
func OISAP(parent []int, reads []float64, w float64, k, m int) (order []int, n int) {
	subtree, depth := slices.Clone(reads), make([]int, len(parent))
	for v := range parent {
		order = append(order, v)
		for u := v; parent[u] != u; u = parent[u] {
			depth[v]++
		}
	}
	// Leaves go first, so that no rounding puts a child ahead of its parent.
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(depth[a], depth[b]) })
	n = 1
	for _, v := range slices.Backward(order) {
		if depth[v] > 0 {
			subtree[parent[v]] += subtree[v]
			if subtree[v] > w {
				n++
			}
		}
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(subtree[b], subtree[a]) })
	return order, min(max(n, k), m)
}
