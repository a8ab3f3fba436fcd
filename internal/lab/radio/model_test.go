package radio

import (
	"slices"
	"testing"
	"time"
)

// On radio n, with 42 bytes more, these take 192 µs and 16 µs at 65 Mbit/s.
const long, short = 1518, 88

func frames(count, bytes, to int) []outgoing {
	return slices.Repeat([]outgoing{{data: make([]byte, bytes), to: to}}, count)
}

func receivers(frames []outgoing) (list []int) {
	for _, f := range frames {
		list = append(list, f.to)
	}
	return list
}

func TestWhatSharesATransmission(t *testing.T) {
	for name, c := range map[string]struct {
		standard Standard
		waiting  []outgoing
		taken    int
		left     []int
	}{
		"g sends one frame":              {G, frames(3, short, 1), 1, []int{1, 1}},
		"at most 32":                     {N, frames(34, short, 1), 32, []int{1, 1}},
		"20·192 µs fit 4 ms, but not 21": {N, frames(21, long, 1), 20, []int{1}},
		"20·192 + 10·16 µs are 4 ms":     {N, slices.Concat(frames(20, long, 1), frames(11, short, 1)), 30, []int{1}},
		"no short frame overtakes":       {N, slices.Concat(frames(21, long, 1), frames(1, short, 1)), 20, []int{1, 1}},
		"a group frame goes alone":       {N, frames(2, short, Group), 1, []int{Group}},
		"others' frames keep their order": {
			N, slices.Concat(frames(1, long, 1), frames(1, long, 2), frames(1, long, Group), frames(2, long, 1), frames(1, long, 3)),
			3, []int{2, Group, 3},
		},
	} {
		to := c.waiting[0].to
		taken, left := models[c.standard].gather(nil, c.waiting)
		if !slices.Equal(receivers(taken), slices.Repeat([]int{to}, c.taken)) || !slices.Equal(receivers(left), c.left) {
			t.Errorf("%s: took %v, and left %v", name, receivers(taken), receivers(left))
		}
	}
}

func TestWhatAnAggregateCosts(t *testing.T) {
	for name, c := range map[string]struct {
		aggregate     []outgoing
		luck          string // Of each attempt in turn: y is heard, and n is lost.
		transmissions int
		microseconds  int
		tries         []int
	}{
		"one frame":       {frames(1, long, 1), "y", 1, 195 + 192, []int{1}},
		"short frames":    {frames(4, short, 1), "yyyy", 1, 195 + 4*16, []int{1, 1, 1, 1}},
		"a group frame":   {frames(1, long, Group), "", 1, 130 + 1040, []int{1}},
		"two lost of 4":   {frames(4, long, 1), "ynyn" + "ny" + "y", 3, 3*195 + 7*192, []int{1, 3, 1, 2}},
		"one never heard": {frames(2, long, 1), "ny" + "nnnnnn", 7, 7*195 + 8*192, []int{7, 1}},
	} {
		luck := c.luck
		transmissions, airtime := models[N].transmit(c.aggregate, func() bool {
			heard := luck[0] == 'y'
			luck = luck[1:]
			return heard
		})
		var tries []int
		var shares time.Duration
		for _, f := range c.aggregate {
			tries = append(tries, f.tries)
			shares += f.airtime
		}
		if transmissions != c.transmissions || airtime != time.Duration(c.microseconds)*time.Microsecond || !slices.Equal(tries, c.tries) {
			t.Errorf("%s: %d transmissions in %v, with %v tries", name, transmissions, airtime, tries)
		}
		if shares != airtime || luck != "" {
			t.Errorf("%s: the frames' shares are %v of %v, and the luck %q is left", name, shares, airtime, luck)
		}
	}
}
