package radio_test

import (
	"bytes"
	"math"
	"slices"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// A frame of 1350 bytes makes round figures.
const (
	frameSize   = 1350
	unicastTime = 300 * time.Microsecond
	groupTime   = 1000 * time.Microsecond
)

type arrival struct {
	at      time.Duration
	router  int
	monitor bool
}

// air is a channel on a virtual clock, and a record of what it delivered.
type air struct {
	*radio.Channel
	now      time.Duration
	arrivals []arrival
	data     [][]byte
}

func config(t testing.TB, spec string, loss float64, monitors bool) radio.Config {
	topo, err := topology.Parse(spec, 1)
	if err == nil {
		topo, err = topo.WithLoss(loss)
	}
	if err != nil {
		t.Fatal(err)
	}
	return radio.Config{Topology: topo, Monitors: monitors}
}

func newAir(t *testing.T, cfg radio.Config) *air {
	a := new(air)
	var err error
	a.Channel, err = radio.NewChannel(cfg, func(router int, monitor bool, data []byte) {
		a.arrivals = append(a.arrivals, arrival{a.now, router, monitor})
		a.data = append(a.data, bytes.Clone(data))
	})
	if err != nil {
		t.Fatal(err)
	}
	return a
}

func frame(from, to int) []byte {
	dst := []byte{0x33, 0x33, 0, 0, 0, 1}
	if to != radio.Group {
		dst = radio.MAC(to)
	}
	return slices.Concat(dst, radio.MAC(from), []byte{0x88, 0xb5}, make([]byte, frameSize-14))
}

func (a *air) send(from, to int) { a.Send(a.now, from, frame(from, to)) }

func (a *air) drain() {
	for at, ok := a.Next(); ok; at, ok = a.Next() {
		a.now = at
		a.Advance(at)
	}
}

func (a *air) want(t *testing.T, want ...arrival) {
	t.Helper()
	a.arrivals, a.data = nil, nil
	a.drain()
	if !slices.Equal(a.arrivals, want) {
		t.Errorf("arrivals %v, want %v", a.arrivals, want)
	}
}

func (a *air) count(router int, monitor bool) (n int) {
	for _, got := range a.arrivals {
		if got.router == router && got.monitor == monitor {
			n++
		}
	}
	return n
}

func TestWhoWaitsForWhom(t *testing.T) {
	const u, g = unicastTime, groupTime
	for name, tc := range map[string]struct {
		sends [][2]int
		want  []arrival
	}{
		"unicast reaches its receiver alone": {[][2]int{{1, 2}}, []arrival{{u, 2, false}}},
		"a group frame reaches neighbours":   {[][2]int{{1, radio.Group}}, []arrival{{g, 0, false}, {g, 2, false}}},
		"a sender's frames take turns":       {[][2]int{{0, 1}, {0, 1}}, []arrival{{u, 1, false}, {2 * u, 1, false}}},
		"the receiver's neighbour waits":     {[][2]int{{0, 1}, {2, 3}}, []arrival{{u, 1, false}, {2 * u, 3, false}}},
		"a busy receiver is waited for":      {[][2]int{{0, 1}, {3, 2}}, []arrival{{u, 1, false}, {2 * u, 2, false}}},
		"three hops off, the air is reused":  {[][2]int{{0, 1}, {3, 4}}, []arrival{{u, 1, false}, {u, 4, false}}},
		"neighbours alternate": {
			[][2]int{{0, 1}, {0, 1}, {1, 0}}, []arrival{{u, 1, false}, {2 * u, 0, false}, {3 * u, 1, false}},
		},
	} {
		t.Run(name, func(t *testing.T) {
			a := newAir(t, config(t, "line:5", 0, false))
			for _, s := range tc.sends {
				a.send(s[0], s[1])
			}
			a.want(t, tc.want...)
		})
	}
}

func TestCutLinkCostsSevenTries(t *testing.T) {
	a := newAir(t, config(t, "line:2", 0, false))
	a.SetDelivery(0, 1, 0)
	a.send(0, 1)
	a.want(t)
	want := radio.Counters{Airtime: 7 * unicastTime, Frames: 1, Bytes: frameSize, Attempts: 7, Transmissions: 7, Failed: 1}
	if got := a.Stats(); got.Counters != want || got.Routers[0] != want {
		t.Errorf("got %+v, want %+v", got, want)
	}

	before := a.Stats()
	a.send(1, 0)
	a.want(t, arrival{8 * unicastTime, 0, false})
	if got := a.Since(before); got.Airtime != unicastTime || got.Routers[0].Airtime != 0 {
		t.Errorf("since the cut: %+v", got)
	}

	a.Partition(1)
	a.send(1, radio.Group)
	a.want(t)
	a.RestoreLinks()
	a.send(0, 1)
	a.want(t, arrival{a.now + unicastTime, 1, false})
}

func TestLossFollowsTheModel(t *testing.T) {
	const n, p = 20_000, 0.3
	run := func(seed uint64, to int) *air {
		cfg := config(t, "line:3", 1-p, true)
		cfg.Seed = seed
		a := newAir(t, cfg)
		for range n {
			a.Send(a.now, 1, frame(1, to)[:14])
			a.drain()
		}
		return a
	}
	near := func(what string, got int, want float64) {
		if math.Abs(float64(got)/want-1) > 0.04 {
			t.Errorf("%s: %d, want about %.0f", what, got, want)
		}
	}

	a, delivered := run(1, 2), n*(1-math.Pow(1-p, 7))
	near("delivered", a.count(2, false), delivered)
	near("attempts", int(a.Stats().Attempts), delivered/p)
	near("overheard attempts", a.count(0, true), delivered)
	if a.count(0, false) != 0 || a.count(2, true) != a.count(2, false) {
		t.Error("unicast must reach both interfaces of its receiver, and no other mesh interface")
	}
	if !slices.Equal(a.arrivals, run(1, 2).arrivals) || slices.Equal(a.arrivals, run(2, 2).arrivals) {
		t.Error("the seed alone must decide the losses")
	}
	near("group frames heard", run(1, radio.Group).count(0, false), n*p)
}

func TestWakingLateLosesNoCapacity(t *testing.T) {
	a := newAir(t, config(t, "line:2", 0, false))
	for range radio.QueueLen + 10 {
		a.send(0, 1)
	}
	a.Advance(100*unicastTime + unicastTime/2)
	if next, _ := a.Next(); len(a.arrivals) != 100 || next != 101*unicastTime {
		t.Errorf("%d arrived, and the next is due at %v", len(a.arrivals), next)
	}
	a.drain()
	if len(a.arrivals) != radio.QueueLen || a.Stats().Dropped != 10 {
		t.Errorf("%d arrived, and %d were dropped", len(a.arrivals), a.Stats().Dropped)
	}
}

func TestRouterBetweenTwoFlowsIsNotStarved(t *testing.T) {
	a := newAir(t, config(t, "line:5", 0, false))
	for _, flow := range [][2]int{{1, 0}, {3, 4}} {
		for range radio.QueueLen {
			a.send(flow[0], flow[1])
		}
		a.now += unicastTime / 2 // So that they are never both silent.
	}
	a.send(2, 1)
	a.drain()
	i := slices.IndexFunc(a.arrivals, func(got arrival) bool { return got.router == 1 })
	if at := a.arrivals[i].at; at > 7*time.Millisecond {
		t.Errorf("the frame waited until %v", at)
	}
}

// BenchmarkChannel has every router of a grid send a frame each round.
func BenchmarkChannel(b *testing.B) {
	cfg := config(b, "grid:10x9", 0.1, true)
	c, err := radio.NewChannel(cfg, func(int, bool, []byte) {})
	if err != nil {
		b.Fatal(err)
	}
	var frames [][]byte
	for r := range cfg.Topology.Len() {
		frames = append(frames, frame(r, cfg.Topology.Neighbours(r)[0]))
	}
	b.ReportAllocs()
	for i := 0; b.Loop(); i++ {
		round, r := i/len(frames), i%len(frames)
		c.Send(time.Duration(round)*time.Second, r, frames[r])
	}
}

func TestWatcherSeesAllAirtime(t *testing.T) {
	a := newAir(t, config(t, "line:3", 0.8, true))
	var airtime time.Duration
	a.Watch(func(sent radio.SentFrame) { airtime += sent.Airtime })
	for range 50 {
		a.send(0, 1)
		a.send(1, radio.Group)
	}
	a.drain()
	if stats := a.Stats(); stats.Failed == 0 || airtime != stats.Airtime {
		t.Errorf("saw %v of %+v", airtime, stats.Counters)
	}
}
