package routing

import (
	"cmp"
	"encoding/binary"
	"maps"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// A Neighbour is a router at the other end of a working link.
type Neighbour struct {
	sublayer.Link
	sublayer.Quality
}

type neighbour struct {
	Neighbour
	channel uint16
	usable  bool
	loss    lossMeter
	heard   time.Time // a beacon arrived, or we pinged for want of one
	agreed  time.Time // its map was ours, or we sent a summary
}

// A Radio is a mesh interface, with what is known about its rates.
type Radio struct {
	sublayer.Interface
	// Channel is the frequency in MHz, or 0 if that is unknown.
	Channel uint16
	// Stations holds neighbours' bit rates in Mbit/s, where the radio tells them.
	Stations map[netip.Addr]float64
}

// SetRadios replaces the set of mesh interfaces.
func (r *Router) SetRadios(radios []Radio) {
	r.mu.Lock()
	defer r.mu.Unlock()
	old := r.radios
	r.radios = make(map[int]Radio, len(radios))
	var interfaces []sublayer.Interface
	for _, radio := range radios {
		r.radios[radio.Index] = radio
		interfaces = append(interfaces, radio.Interface)
		if _, known := old[radio.Index]; !known {
			r.hurry(time.Now())
		}
	}
	r.layer.SetInterfaces(interfaces)
}

// Interfaces returns the indexes of the mesh interfaces, in order.
func (r *Router) Interfaces() []int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Keys(r.radios))
}

// Neighbours returns the working links, in order of id.
func (r *Router) Neighbours() []Neighbour {
	r.mu.Lock()
	defer r.mu.Unlock()
	all := make([]Neighbour, 0, len(r.neighbours))
	for _, n := range r.neighbours {
		all = append(all, n.Neighbour)
	}
	slices.SortFunc(all, func(a, b Neighbour) int {
		return cmp.Or(cmp.Compare(a.Router, b.Router), cmp.Compare(a.Interface, b.Interface))
	})
	return all
}

func (r *Router) onBeacon(b sublayer.Beacon) {
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.neighbours[b.From]
	if n == nil || n.Epoch != b.Epoch {
		if b.From.Interface != sublayer.Routed {
			r.hurry(now) // a newcomer greets us when it hears us
		}
		return
	}
	if len(b.Body) < 8 || !n.loss.hear(b.Seq) {
		return
	}
	n.heard = now
	if binary.BigEndian.Uint64(b.Body) == r.digest {
		n.agreed = now
	} else if now.Sub(n.agreed) > disagreeFor && r.wants(n) {
		n.agreed = now
		r.summarise(n.Router)
	}
}

// survey brings the neighbours up to date with the sub-layer's links.
func (r *Router) survey(now time.Time) {
	old := r.neighbours
	r.neighbours = make(map[sublayer.LinkID]*neighbour, len(old))
	for _, link := range r.layer.Links() {
		n := old[link.LinkID]
		if n == nil || n.Epoch != link.Epoch {
			n = &neighbour{heard: now}
		}
		// A routed link to a router that is on the map may well be needless.
		if _, onMap := r.Map().Router(link.Router); n.Session != link.Session && (!onMap || link.Interface != sublayer.Routed) {
			n.agreed = now
			r.summarise(link.Router)
		}
		n.Link = link
		r.measure(n)
		r.checkSilence(n, now)
		quality := n.Quality
		if !r.wants(n) {
			quality.Delivery = 0 // so that any other link to the router is preferred
		}
		r.layer.SetQuality(link.LinkID, quality)
		r.neighbours[link.LinkID] = n
	}
}

func (r *Router) checkSilence(n *neighbour, now time.Time) {
	routed, limit := n.Interface == sublayer.Routed, silentFor
	if routed {
		limit = idleFor
	}
	switch {
	case now.Sub(n.heard) <= limit:
	case routed && !r.wants(n):
		r.layer.Drop(n.LinkID)
	default:
		n.heard = now
		r.layer.Ping(n.LinkID)
	}
}

// edges returns the best link to each neighbour, as measured now.
func (r *Router) edges() []Edge {
	var all []Edge
	for _, n := range r.neighbours {
		if n.usable {
			all = append(all, Edge{
				Peer:    n.Router,
				Rate:    uint16(min(n.Rate*10, math.MaxUint16)),
				Heard:   uint8(math.Round(n.Delivery * 100)),
				Channel: n.channel,
				Hops:    uint8(min(n.Hops, math.MaxUint8)),
			})
		}
	}
	weight := func(e Edge) float64 {
		if e.Hops > 0 {
			return adoptRouted * float64(e.cost(e))
		}
		return float64(e.cost(e))
	}
	slices.SortFunc(all, func(a, b Edge) int {
		return cmp.Or(cmp.Compare(a.Peer, b.Peer), cmp.Compare(weight(a), weight(b)), cmp.Compare(a.Channel, b.Channel))
	})
	return slices.CompactFunc(all, func(a, b Edge) bool { return a.Peer == b.Peer })
}

// settle returns the edges to advertise. An edge keeps its old figures until
// its cost is off by more than the given ratio, since every change is flooded
// to the whole mesh and measurements are noisy.
func settle(advertised *Advert, measured []Edge, ratio float64) []Edge {
	for i, e := range measured {
		if old, ok := advertised.edgeTo(e.Peer); ok && old.Channel == e.Channel && old.Hops == e.Hops {
			was, is := float64(old.cost(old)), float64(e.cost(e))
			if max(was, is) <= ratio*min(was, is) {
				measured[i] = old
			}
		}
	}
	return measured
}
