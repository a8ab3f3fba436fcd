package plot

import (
	"math"
	"slices"
	"strconv"
)

// A scale maps values to pixels. It runs from its first tick to its last.
type scale struct {
	log      bool
	ticks    []float64
	from, to float64 // pixels
}

func newScale(a Axis, values []float64, from, to float64) scale {
	values = slices.DeleteFunc(slices.Clone(values), math.IsNaN)
	if len(values) == 0 {
		values = []float64{1}
	}
	ticks := linearTicks
	if a.Log {
		ticks = logTicks
	}
	return scale{a.Log, ticks(slices.Min(values), slices.Max(values)), from, to}
}

// linearTicks covers a range in at most eight steps of 1, 2 or 5 times a power of ten.
func linearTicks(low, high float64) (ticks []float64) {
	if high-low <= 1e-9*math.Abs(high) {
		high = low + max(1, math.Abs(low))
	}
	step := math.Pow(10, math.Floor(math.Log10((high-low)/7)))
	for _, times := range []float64{1, 2, 5, 10} {
		if (high-low)/(step*times) <= 7 || times == 10 {
			step *= times
			break
		}
	}
	for n := math.Floor(low/step + 1e-9); n <= math.Ceil(high/step-1e-9); n++ {
		ticks = append(ticks, n*step)
	}
	return ticks
}

// logTicks covers a range with powers of ten, and a short one with their doubles
// and halves as well.
func logTicks(low, high float64) (ticks []float64) {
	times := []float64{1}
	if high/low < 300 {
		times = []float64{1, 2, 5}
	}
	for power := math.Floor(math.Log10(low)) - 1; ; power++ {
		for _, t := range times {
			tick := t * math.Pow(10, power)
			if tick <= low {
				ticks = nil
			}
			ticks = append(ticks, tick)
			if tick >= high && len(ticks) > 1 {
				return ticks
			}
		}
	}
}

func (s scale) at(v float64) float64 {
	low, high := s.ticks[0], s.ticks[len(s.ticks)-1]
	if s.log {
		return s.from + (s.to-s.from)*math.Log(v/low)/math.Log(high/low)
	}
	return s.from + (s.to-s.from)*(v-low)/(high-low)
}

// number writes v to some significant digits, with an exponent only if it is huge
// or tiny.
func number(v float64, digits int) string {
	v, _ = strconv.ParseFloat(strconv.FormatFloat(v, 'g', digits, 64), 64) // it was just formatted
	huge, tiny := math.Abs(v) >= 1e7, v != 0 && math.Abs(v) < 1e-4
	if huge || tiny {
		return strconv.FormatFloat(v, 'g', -1, 64)
	}
	return strconv.FormatFloat(v+0, 'f', -1, 64)
}
