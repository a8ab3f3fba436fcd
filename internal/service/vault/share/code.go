package share

import (
	"slices"

	"github.com/klauspost/reedsolomon"
)

// points is the length of the code. Without SIMD, as on MIPS, the library builds
// a table of 32 MiB for any code shorter than 20, so all schemes use the longest.
const points = 1 + MaxShares

// A Code is the Reed-Solomon code of a scheme. Each byte of a stripe is a
// polynomial over GF(256) of degree Need − 1. The stripe's pieces are its values
// at 0 to Need − 1, and share i has its value at i + 1.
//
// No share has the value at 0. With a secret there and random bytes in the other
// pieces, the code is therefore exactly Shamir's scheme (McEliece and Sarwate).
type Code struct {
	scheme Scheme
	rs     reedsolomon.Encoder
}

// NewCode returns the Code of a scheme that has been checked.
func NewCode(s Scheme) Code {
	return Code{s, must(reedsolomon.New(s.Need, points-s.Need, reedsolomon.WithMaxGoroutines(1), reedsolomon.WithInversionCache(false)))}
}

// A Stripe has the blocks that are in hand, by the index of their share.
type Stripe map[int][]byte

// Rebuild returns one share's block, given Need others of its stripe.
func (c Code) Rebuild(s Stripe, index int) ([]byte, error) {
	values, err := c.solve(s)
	if err == nil {
		err = c.evaluate(values, index+1, index+2)
	}
	return values[index+1], err
}

// solve returns values that start with the stripe's pieces.
func (c Code) solve(s Stripe) ([][]byte, error) {
	values := make([][]byte, points)
	for index, block := range s {
		values[index+1] = block
	}
	return values, c.rs.ReconstructData(values)
}

// encode returns the blocks of a stripe with these pieces.
func (c Code) encode(pieces [][]byte) ([][]byte, error) {
	values := slices.Concat(pieces, make([][]byte, points-len(pieces)))
	err := c.evaluate(values, 1, 1+c.scheme.Shares)
	return values[1 : 1+c.scheme.Shares], err
}

// evaluate fills in values[from:to] from the pieces.
func (c Code) evaluate(values [][]byte, from, to int) error {
	wanted := make([]bool, points)
	for x := from; x < to; x++ {
		wanted[x] = true
	}
	return c.rs.ReconstructSome(values, wanted)
}
