// Package ttr is adaptive polling: it says for how long a cached answer may stand
// before its source is asked again. That is the answer's time to refresh (TTR).
//
// The TTR grows by a step while polls find nothing new, and is divided when one
// finds a change. Polls ride on queries, so the time between two is the greater of
// the TTR and the time between queries, and what nobody reads is never polled.
package ttr

import "time"

// A Rule sets how a TTR adapts.
type Rule struct {
	// Min is the first TTR and the least, and Max the greatest. Max wins if they cross.
	Min, Max time.Duration
	// Step, α, is added by a poll that finds no change.
	Step time.Duration
	// Divisor, β, divides the TTR when a poll finds a change. Less than 1 counts as 1.
	Divisor float64
}

// Next returns the TTR that follows a poll. A ttr of 0 means that this poll was
// the first.
func (r Rule) Next(ttr time.Duration, changed bool) time.Duration {
	switch {
	case ttr <= 0:
		ttr = r.Min
	case !changed:
		ttr += min(r.Step, r.Max-ttr) // never past Max, so it cannot overflow
	case r.Divisor > 1:
		ttr = time.Duration(float64(ttr) / r.Divisor)
	}
	return min(max(ttr, r.Min), r.Max)
}
