package zipf

import (
	"math"
	"math/rand/v2"
	"testing"
)

func TestSharesFollowTheRanks(t *testing.T) {
	for i, got := range Shares([]int{2, 0, 1}, 1) {
		if want := []float64{2.0 / 11, 6.0 / 11, 3.0 / 11}[i]; math.Abs(got-want) > 1e-12 {
			t.Errorf("thing %d has the share %v, want %v", i, got, want)
		}
	}
}

func TestDrawsFollowTheShares(t *testing.T) {
	const draws = 50000
	shares := Shares([]int{0, 1, 2, 3}, 0.8)
	ranked, weighted := New(len(shares), 0.8), Weighted(shares)
	a, b := rand.New(rand.NewPCG(1, 2)), rand.New(rand.NewPCG(1, 2))
	counts := make([]float64, len(shares))
	for range draws {
		i := ranked.Draw(a)
		if j := weighted.Draw(b); i != j {
			t.Fatalf("one seed drew %d by rank and %d by share", i, j)
		}
		counts[i]++
	}
	for i, want := range shares {
		if got := counts[i] / draws; math.Abs(got-want) > 0.01 {
			t.Errorf("thing %d got %.3f of the draws, want %.3f", i, got, want)
		}
	}
}
