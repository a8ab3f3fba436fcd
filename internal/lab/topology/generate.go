package topology

import (
	"fmt"
	"math"
	"math/rand/v2"
)

// Line returns n routers in a row.
func Line(n int) (*Topology, error) {
	if err := checkSize(n); err != nil {
		return nil, err
	}
	return Grid(n, 1)
}

// Grid returns routers numbered row by row, each with up to four neighbours.
func Grid(width, height int) (*Topology, error) {
	if width < 1 || height < 1 || width > MaxRouters/height {
		return nil, fmt.Errorf("a grid has 1 to %d routers, not %d by %d", MaxRouters, width, height)
	}
	var edges [][2]int
	for r := range width * height {
		if r%width > 0 {
			edges = append(edges, [2]int{r - 1, r})
		}
		if r >= width {
			edges = append(edges, [2]int{r - width, r})
		}
	}
	return FromEdges(width*height, edges)
}

// Random scatters n routers over a square, and links those in range of each
// other: about five neighbours each. Islands are then joined where they come
// closest, as people do with a pair of dishes.
func Random(n int, seed uint64) (*Topology, error) {
	if err := checkSize(n); err != nil {
		return nil, err
	}

	// Whole numbers give the same mesh on every processor.
	const side, degree = 1 << 14, 5
	rng := rand.New(rand.NewPCG(seed, 0))
	x, y := make([]int, n), make([]int, n)
	for r := range n {
		x[r], y[r] = int(rng.Uint64()%side), int(rng.Uint64()%side)
	}
	squared := func(a, b int) int { return (x[a]-x[b])*(x[a]-x[b]) + (y[a]-y[b])*(y[a]-y[b]) }
	inRange := int(degree * side * side / math.Pi / float64(n))

	edges := spanningTree(n, squared)
	for a := range n {
		for b := range a {
			if squared(a, b) <= inRange {
				edges = append(edges, [2]int{a, b})
			}
		}
	}
	return FromEdges(n, edges)
}

// spanningTree is Prim's algorithm on a complete graph.
func spanningTree(n int, distance func(a, b int) int) [][2]int {
	var edges [][2]int
	joined := make([]bool, n)
	nearest := make([]int, n) // Among the joined.
	for last := 0; len(edges) < n-1; {
		joined[last] = true
		next := -1
		for r := range n {
			if joined[r] {
				continue
			}
			if distance(r, last) < distance(r, nearest[r]) {
				nearest[r] = last
			}
			if next < 0 || distance(r, nearest[r]) < distance(next, nearest[next]) {
				next = r
			}
		}
		edges = append(edges, [2]int{nearest[next], next})
		last = next
	}
	return edges
}
