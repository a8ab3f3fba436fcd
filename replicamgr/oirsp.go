package replicamgr

import "slices"

// OIRSP chooses the clusters that hold a file's shares: the optimal inter-cluster
// resident set problem. Clusters are numbered from 0, adjacent lists each one's
// neighbours, and reads has each one's read rate. W is the update rate plus the
// price of storage and exposure. A resident set R is connected, has the owner's
// cluster, and costs
//
//	w·(|R| − 1) + Σ reads[v]·dist(v, R)
//
// The least is hard to find on a general graph, so OIRSP adds the adjacent cluster
// that saves most reading for as long as that saves more than w. It returns the
// clusters in the order that they were added, the owner's first.
func OIRSP(adjacent [][]int, reads []float64, owner int, w float64) []int {
	type reader struct {
		rate    float64
		to      []int // the distance to each cluster
		nearest int   // the distance to R
	}
	var readers []reader
	for v, rate := range reads {
		if rate > 0 {
			to := distances(adjacent, v)
			readers = append(readers, reader{rate, to, to[owner]})
		}
	}

	resident := []int{owner}
	for {
		best, most := -1, w
		for _, u := range resident {
			for _, c := range adjacent[u] {
				saving := 0.0
				for _, r := range readers {
					saving += r.rate * float64(max(r.nearest-r.to[c], 0))
				}
				if saving > most && !slices.Contains(resident, c) {
					best, most = c, saving
				}
			}
		}
		if best < 0 {
			return resident
		}
		resident = append(resident, best)
		for i := range readers {
			readers[i].nearest = min(readers[i].nearest, readers[i].to[best])
		}
	}
}

// distances gives len(adjacent) for a cluster that cannot be reached.
func distances(adjacent [][]int, from int) []int {
	to := slices.Repeat([]int{len(adjacent)}, len(adjacent))
	to[from] = 0
	for queue := []int{from}; len(queue) > 0; queue = queue[1:] {
		for _, v := range adjacent[queue[0]] {
			if to[v] == len(adjacent) {
				to[v], queue = to[queue[0]]+1, append(queue, v)
			}
		}
	}
	return to
}
