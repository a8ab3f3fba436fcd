package radio_test

import (
	"math"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// On radio n, a frame of 1518 bytes has 1560 on the air, or 12,480 bits. Those take
// 192 µs at 65 Mbit/s, and 1040 µs at 12.
const (
	longFrame = 1518
	us        = time.Microsecond
)

func newAirN(t *testing.T, spec string, groupQueue bool) *air {
	cfg := config(t, spec, 0, false)
	cfg.Standard, cfg.GroupQueue = radio.N, groupQueue
	return newAir(t, cfg)
}

// sendLong has router 1 send a long frame to each receiver. Their last bytes count up from 0.
func (a *air) sendLong(receivers ...int) {
	for i, to := range receivers {
		data := append(frame(1, to), make([]byte, longFrame-frameSize)...)
		data[longFrame-1] = byte(i)
		a.Send(a.now, 1, data)
	}
}

// order returns the last bytes of the frames that have arrived at a mesh interface.
func (a *air) order(router int) (numbers []byte) {
	for i, got := range a.arrivals {
		if got.router == router && !got.monitor {
			numbers = append(numbers, a.data[i][longFrame-1])
		}
	}
	return numbers
}

func TestFramesThatWaitedGoTogether(t *testing.T) {
	a := newAirN(t, "line:3", false)
	a.sendLong(0, 2, 0, 2, radio.Group, 2)
	a.want(t,
		// The first finds the air free, and goes alone: 195 + 192.
		arrival{387 * us, 0, false},
		// Then the three for router 2: 195 + 3·192 = 771.
		arrival{1158 * us, 2, false}, arrival{1158 * us, 2, false}, arrival{1158 * us, 2, false},
		arrival{1545 * us, 0, false},
		// The group frame: 130 + 1040.
		arrival{2715 * us, 0, false}, arrival{2715 * us, 2, false},
	)
	want := radio.Counters{Airtime: 2715 * us, Frames: 6, GroupFrames: 1, Bytes: 6 * longFrame, Attempts: 6, Transmissions: 4}
	if got := a.Stats().Counters; got != want {
		t.Errorf("got %+v, want %+v", got, want)
	}
}

func TestFramesSentAtOnceGoTogether(t *testing.T) {
	a := newAirN(t, "line:2", false)
	short := frame(0, 1)[:88] // With 42 more, 1040 bits, or 16 µs.
	a.Send(0, 0, short, nil, short)
	a.want(t, arrival{(195 + 2*16) * us, 1, false}, arrival{(195 + 2*16) * us, 1, false})
	if got := a.Stats(); got.Dropped != 1 || got.Transmissions != 1 {
		t.Errorf("got %+v", got.Counters)
	}
}

func TestGroupFramesKeepTheirPlaceOnlyInASharedQueue(t *testing.T) {
	for groupQueue, want := range map[bool][]byte{false: {0, 1, 2, 3}, true: {0, 3, 1, 2}} {
		a := newAirN(t, "line:2", groupQueue)
		a.sendLong(radio.Group, radio.Group, radio.Group, 0)
		a.drain()
		if got := a.order(0); !slices.Equal(got, want) {
			t.Errorf("group queue %v: got %v, want %v", groupQueue, got, want)
		}
	}
}

func TestEachQueueHasItsOwnLimit(t *testing.T) {
	for groupQueue, want := range map[bool]int{false: radio.QueueLen, true: 2 * radio.QueueLen} {
		a := newAirN(t, "line:2", groupQueue)
		const sent = 4 * radio.QueueLen
		a.sendLong(slices.Repeat([]int{0, radio.Group}, sent/2)...)
		a.drain()
		if len(a.arrivals) != want || a.Stats().Dropped != int64(sent-want) {
			t.Errorf("group queue %v: %d arrived and %d were dropped", groupQueue, len(a.arrivals), a.Stats().Dropped)
		}
	}
}

func TestLossyAggregatesArriveInOrder(t *testing.T) {
	cfg := config(t, "line:3", 0.6, true)
	cfg.Standard = radio.N
	a := newAir(t, cfg)
	var watched time.Duration
	a.Watch(func(f radio.SentFrame) { watched += f.Airtime })
	a.sendLong(slices.Repeat([]int{2}, 250)...)
	a.drain()

	stats, got := a.Stats(), a.order(2)
	if !slices.IsSorted(got) || stats.Failed == 0 || int64(len(got)) != 250-stats.Failed {
		t.Errorf("%d failed, and these arrived: %v", stats.Failed, got)
	}
	want := time.Duration(stats.Transmissions)*195*us + time.Duration(stats.Attempts)*192*us
	if stats.Airtime != want || watched != want || a.now != want {
		t.Errorf("counted %v, watched %v and took %v, want %v", stats.Airtime, watched, a.now, want)
	}
}

func TestMonitorLossTakesOnlyUnicastToOthers(t *testing.T) {
	const n, delivery = 10_000, 0.8
	for _, standard := range []radio.Standard{radio.G, radio.N} {
		for _, loss := range []float64{0, 0.5, 1} {
			cfg := config(t, "line:3", 0, true)
			cfg.Standard, cfg.MonitorLoss = standard, loss
			a := newAir(t, cfg)
			a.SetDelivery(1, 0, delivery)
			heardByZero := func(to int) float64 {
				a.arrivals, a.data = nil, nil
				header := frame(1, to)[:14]
				for range n / 10 {
					for range 10 {
						a.Send(a.now, 1, header)
					}
					a.drain()
				}
				if got := a.count(2, true); got != n {
					t.Errorf("radio %s, loss %v: the receiver's monitor got %d", standard, loss, got)
				}
				return float64(a.count(0, true)) / n
			}
			for _, c := range []struct {
				to   int
				want float64
			}{{2, delivery * (1 - loss)}, {radio.Group, delivery}} {
				if got := heardByZero(c.to); math.Abs(got-c.want) > 0.04*c.want {
					t.Errorf("radio %s, loss %v, to %d: heard %v, want %v", standard, loss, c.to, got, c.want)
				}
			}
		}
	}
}

func TestBadSettingsAreRefused(t *testing.T) {
	for _, cfg := range []radio.Config{{Standard: "ac"}, {MonitorLoss: -0.1}, {MonitorLoss: 50}, {MonitorLoss: math.NaN()}} {
		cfg.Topology = config(t, "line:2", 0, false).Topology
		if _, err := radio.NewChannel(cfg, nil); err == nil {
			t.Errorf("took %+v", cfg)
		}
	}
}
