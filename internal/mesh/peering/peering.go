package peering

import (
	"context"
	"log/slog"
	"net/netip"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	tick = time.Second
	// In one tick: the probes sent, the routes looked up to choose them, and the
	// routes looked up to answer others.
	maxProbes, maxLookUps, maxAnswers = 4, 16, 64

	// learnAfter lets beacons find the neighbours first, which saves most probes.
	learnAfter = 2 * time.Second
	// The kernel's tables are read less and less often while nothing changes.
	lookSeldom = 16 * time.Second
)

// Config is what a Peering needs.
type Config struct {
	Layer  *sublayer.Layer
	Router *routing.Router
	// Peers are probed until they answer. Learn lets other addresses be probed.
	Peers []netip.Addr
	Learn bool
	// Rate is that of a hop in Mbit/s, for where no radio tells.
	Rate float64
	Log  *slog.Logger
}

// A Peering finds one router's routed links, and follows their paths.
type Peering struct {
	Config
	view    atomic.Pointer[view]
	answers atomic.Int32 // left in this tick
	batman  batmanMeter

	// The rest belong to Run.
	schedule  schedule
	trouble   map[netip.Addr]string // the last with each peer, so it is said once
	mesh      []int
	links     []sublayer.LinkID
	planned   *routing.Map
	meshPaths map[int]map[mac]crossing
	lookEvery time.Duration
	lookAt    time.Time
}

// New returns a Peering that decides whom c.Layer answers. It must then be Run.
func New(c Config) *Peering {
	p := &Peering{Config: c, trouble: map[netip.Addr]string{}}
	c.Layer.AllowRouted(p.allow)
	return p
}

func (p *Peering) allow(from sublayer.Addr) bool {
	v := p.view.Load()
	if v == nil || p.answers.Add(-1) < 0 {
		return false
	}
	_, err := v.way(from)
	return err == nil
}

// Run probes until ctx ends.
func (p *Peering) Run(ctx context.Context) error {
	var meter sync.WaitGroup
	defer meter.Wait()
	startMeter := sync.OnceFunc(func() { meter.Go(func() { p.meterBatman(ctx) }) })

	ticker := time.NewTicker(tick)
	defer ticker.Stop()
	for started := time.Now(); ; {
		now, neighbours := time.Now(), p.Router.Neighbours()
		p.answers.Store(maxAnswers)
		fresh := p.refresh(neighbours, now)
		if v := p.view.Load(); v != nil {
			if v.hasBatman() {
				startMeter()
			}
			p.Router.SetPaths(p.paths(v, neighbours))
			if now.Sub(started) >= learnAfter {
				p.plan(v, fresh, neighbours, now)
				p.probe(v, neighbours, now)
			}
		}
		select {
		case <-ctx.Done():
			return nil
		case <-ticker.C:
		}
	}
}

func (p *Peering) meterBatman(ctx context.Context) {
	err := p.batman.run(ctx, func(addr netip.Addr) bool { return p.view.Load().own[addr] })
	if ctx.Err() == nil {
		p.Log.Warn("cannot count hops over batman-adv, so its links are taken to have two", "why", err)
	}
}

// refresh reads the kernel's tables if it is time, and reports whether it did.
func (p *Peering) refresh(neighbours []routing.Neighbour, now time.Time) bool {
	var links []sublayer.LinkID
	for _, n := range neighbours {
		links = append(links, n.LinkID)
	}
	mesh := p.Router.Interfaces()
	changed := !slices.Equal(mesh, p.mesh) || !slices.Equal(links, p.links)
	if !changed && now.Before(p.lookAt) {
		return false
	}
	v, err := look(mesh)
	if err != nil {
		p.Log.Debug("cannot read the kernel's routes; trying again", "error", err)
		return false
	}
	if old := p.view.Swap(v); changed || old == nil || !slices.Equal(old.hosts, v.hosts) {
		p.lookEvery = tick / 2
	}
	p.lookEvery = min(2*p.lookEvery, lookSeldom)
	p.mesh, p.links, p.lookAt = mesh, links, now.Add(p.lookEvery-tick/2)

	p.meshPaths = map[int]map[mac]crossing{}
	for _, device := range mesh {
		p.meshPaths[device] = meshPaths(device)
	}
	if p.Learn {
		p.Router.SetAddresses(v.sources())
	}
	return true
}
