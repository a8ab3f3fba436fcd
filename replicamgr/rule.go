package replicamgr

import (
	"cmp"
	"math"
	"slices"
)

// DefaultExponent is the power of popularity that targets follow. It suits a
// plane, where the distance to a copy falls with the root of their number.
const DefaultExponent = 0.667

// A Rule is the manager's answer to a Report: all that a keeper needs to set its
// files' targets. The zero value sets every target to 1.
type Rule struct {
	// Level is the target of a file whose weight is 1, before the clamps.
	Level    float64 `cbor:"1,keyasint"`
	Exponent float64 `cbor:"2,keyasint"`
	Routers  int     `cbor:"3,keyasint"`
	// Weight is the whole mesh's, so p is a file's weight over it.
	Weight float64 `cbor:"4,keyasint"`
	// Fade is the share of each weight to forget in this period.
	Fade float64 `cbor:"5,keyasint"`
	// Files and Copies are the mesh's totals.
	Files  int64 `cbor:"6,keyasint"`
	Copies int64 `cbor:"7,keyasint"`
}

// exact is a target before rounding.
func (r *Rule) exact(weight float64) float64 {
	wanted := r.Level * math.Pow(weight, r.Exponent)
	if !(wanted > 1) { // NaN too
		return 1
	}
	return min(wanted, float64(max(r.Routers, 1)))
}

// Target returns R for a file that has come since Targets was last called.
func (r *Rule) Target(weight float64) int { return int(r.exact(weight)) }

// Targets returns R for each of a keeper's files. It first rounds all down, and then
// spends the bytes that this frees on rounding up those with the largest fractions. So
// each keeper stays within its part of the budget, and the mesh within the whole.
func (r *Rule) Targets(files []File) []int {
	targets, rests, order := make([]int, len(files)), make([]float64, len(files)), make([]int, len(files))
	var spare float64
	for i, f := range files {
		whole, rest := math.Modf(r.exact(f.Weight))
		targets[i], rests[i], order[i] = int(whole), rest, i
		spare += rest * float64(f.Size)
	}
	slices.SortStableFunc(order, func(a, b int) int { return cmp.Compare(rests[b], rests[a]) })
	for _, i := range order {
		// The half byte allows for rounding errors in spare.
		if size := float64(files[i].Size); rests[i] > 0 && size <= spare+0.5 {
			targets[i]++
			spare -= size
		}
	}
	return targets
}
