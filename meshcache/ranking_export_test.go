package meshcache

// Weights are frequency, size, bonus and half-life, for the test that fits them.
type Weights [4]float64

// Fitted are the weights that the daemon uses.
var Fitted = Weights{fitted.frequency, fitted.size, fitted.bonus, fitted.halfLife}

// LGR returns the ranking "lgr" with these weights.
func (w Weights) LGR(capacity int64) *Ranking {
	r, _ := NewRanking("lgr", capacity)
	r.weights = weights{w[0], w[1], w[2], w[3]}
	return r
}
