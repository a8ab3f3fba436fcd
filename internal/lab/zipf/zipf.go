// Package zipf gives the lab's workloads their popularity. By Zipf's law, the
// thing of rank r, counted from 0, is asked for in proportion to 1/(r+1)^exponent.
// The standard library's Zipf will not do, since it takes no exponent below 1.
package zipf

import (
	"math"
	"math/rand/v2"
	"slices"
)

func weight(rank int, exponent float64) float64 { return math.Pow(float64(rank+1), -exponent) }

// Shares returns the share of the requests that falls to each thing, where thing
// i has the rank ranks[i]. The shares add up to 1.
func Shares(ranks []int, exponent float64) []float64 {
	shares, sum := make([]float64, len(ranks)), 0.0
	for i, rank := range ranks {
		shares[i] = weight(rank, exponent)
		sum += shares[i]
	}
	for i := range shares {
		shares[i] /= sum
	}
	return shares
}

// A Sampler draws things by their weights.
type Sampler struct {
	cumulative []float64
}

// New returns a Sampler of n things, of which thing 0 is the most popular.
func New(n int, exponent float64) Sampler {
	weights := make([]float64, n)
	for rank := range weights {
		weights[rank] = weight(rank, exponent)
	}
	return Weighted(weights)
}

// Weighted returns a Sampler that draws thing i in proportion to weights[i].
func Weighted(weights []float64) Sampler {
	cumulative := slices.Clone(weights)
	for i := 1; i < len(cumulative); i++ {
		cumulative[i] += cumulative[i-1]
	}
	return Sampler{cumulative}
}

// Draw returns the index of a thing. It takes exactly one number from rng, so a
// seed's other draws do not depend on the weights.
func (s Sampler) Draw(rng *rand.Rand) int {
	total := s.cumulative[len(s.cumulative)-1]
	i, _ := slices.BinarySearch(s.cumulative, rng.Float64()*total)
	return i
}
