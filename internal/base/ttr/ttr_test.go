package ttr_test

import (
	"math"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/ttr"
)

func TestNext(t *testing.T) {
	const s = time.Second
	rule := ttr.Rule{Min: 2 * s, Max: 60 * s, Step: 5 * s, Divisor: 4}
	for _, c := range []struct {
		name      string
		rule      ttr.Rule
		ttr, want time.Duration
		changed   bool
	}{
		{"starts at Min", rule, 0, 2 * s, false},
		{"grows by a step", rule, 2 * s, 7 * s, false},
		{"stops at Max", rule, 58 * s, 60 * s, false},
		{"comes down to a lowered Max", rule, 90 * s, 60 * s, false},
		{"is divided by a change", rule, 60 * s, 15 * s, true},
		{"stops at Min", rule, 7 * s, 2 * s, true},
		{"the zero Rule always asks", ttr.Rule{}, 7 * s, 0, false},
		{"Max wins over Min", ttr.Rule{Min: 2 * s, Max: s}, 0, s, false},
		{"a change never raises it", ttr.Rule{Max: 60 * s}, 7 * s, 7 * s, true},
		{"does not overflow", ttr.Rule{Max: math.MaxInt64, Step: math.MaxInt64}, s, math.MaxInt64, false},
	} {
		if got := c.rule.Next(c.ttr, c.changed); got != c.want {
			t.Errorf("%s: got %v, want %v", c.name, got, c.want)
		}
	}
}
