package peering

import (
	"context"
	"log/slog"
	"net/netip"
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
	layer  *sublayer.Layer
	router *routing.Router
	learn  bool
	rate   float64
	log    *slog.Logger

	kernel  kernelWatcher
	prober  *prober
	batman  batmanMeter
	answers atomic.Int32 // left in this tick
}

// New returns a Peering that decides whom c.Layer answers. It must then be Run.
func New(c Config) *Peering {
	p := &Peering{
		layer: c.Layer, router: c.Router, learn: c.Learn, rate: c.Rate, log: c.Log,
		prober: newProber(c.Layer, c.Peers, c.Learn, c.Log),
	}
	c.Layer.AllowRouted(p.allow)
	return p
}

// allow says whether the sub-layer may answer a router that is not a neighbour.
func (p *Peering) allow(from sublayer.Addr) bool {
	v := p.kernel.latest()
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
		now, neighbours := time.Now(), p.router.Neighbours()
		p.answers.Store(maxAnswers)
		fresh := p.refresh(neighbours, now)
		if v := p.kernel.latest(); v != nil {
			if v.hasBatman() {
				startMeter()
			}
			p.router.SetPaths(p.paths(v, neighbours))
			if now.Sub(started) >= learnAfter {
				p.prober.plan(p.router.Map(), v, fresh, neighbours, now)
				p.prober.probe(v, neighbours, now)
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
	err := p.batman.run(ctx, func(addr netip.Addr) bool { return p.kernel.latest().own[addr] })
	if ctx.Err() == nil {
		p.log.Warn("cannot count hops over batman-adv, so its links are taken to have two", "why", err)
	}
}

// refresh reads the kernel's tables if it is time, and reports whether it did.
func (p *Peering) refresh(neighbours []routing.Neighbour, now time.Time) bool {
	fresh, err := p.kernel.refresh(p.router.Interfaces(), neighbours, now)
	if err != nil {
		p.log.Debug("cannot read the kernel's routes; trying again", "error", err)
	}
	if fresh && p.learn {
		p.router.SetAddresses(p.kernel.latest().sources())
	}
	return fresh
}

// paths finds the way that each link takes, unless it is one hop on the radio.
// It drops the routed links that have no safe way any more.
func (p *Peering) paths(v *view, neighbours []routing.Neighbour) map[sublayer.LinkID]routing.Path {
	paths := map[sublayer.LinkID]routing.Path{}
	below := func(c crossing) routing.Path {
		return routing.Path{Interface: c.device, NextHop: v.station(c.station), Rate: p.rate, Hidden: c.relays}
	}
	for _, n := range neighbours {
		if n.Interface != sublayer.Routed {
			if c, relayed := p.kernel.meshPaths[n.Interface][v.macs[n.Addr.Addr()]]; relayed {
				paths[n.LinkID] = below(c)
			}
			continue
		}
		w, err := v.way(n.Remote())
		if err != nil {
			p.log.Debug("dropped a routed link", "router", n.Router, "address", n.Addr.Addr(), "why", err)
			p.layer.Drop(n.LinkID)
			continue
		}
		path := routing.Path{Interface: w.device, NextHop: w.nextHop, Rate: p.rate}
		if c, measured := p.batman.crossing(n.Addr.Addr()); w.role == roleBatman && measured {
			path = below(c)
		} else if w.role == roleBatman {
			path.Hidden = 1 // at least, since a router one hop away would be a neighbour on the radio
		}
		paths[n.LinkID] = path
	}
	return paths
}
