package routing

import (
	"cmp"
	"encoding/binary"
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
	loss   lossMeter
	heard  time.Time // a beacon arrived, or we pinged for want of one
	agreed time.Time // its map was ours, or we sent a summary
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
		r.hurry(now) // a newcomer greets us when it hears us
		return
	}
	if !n.loss.hear(b.Seq) || len(b.Body) < 8 {
		return
	}
	n.heard = now
	if binary.BigEndian.Uint64(b.Body) == r.digest {
		n.agreed = now
	} else if now.Sub(n.agreed) > disagreeFor {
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
		if n.Session != link.Session {
			n.agreed = now
			r.summarise(link.Router)
		}
		if now.Sub(n.heard) > silentFor {
			n.heard = now
			r.layer.Ping(link.LinkID)
		}
		radio := r.radios[link.Interface]
		peer, _ := r.Map().Router(link.Router)
		n.Neighbour = Neighbour{link, sublayer.Quality{
			Rate:     cmp.Or(radio.Stations[link.Addr.Addr()], radio.UnicastRate),
			Delivery: n.loss.delivery(),
			Monitor:  peer.Profile.Monitor,
		}}
		r.layer.SetQuality(link.LinkID, n.Quality)
		r.neighbours[link.LinkID] = n
	}
}

// edges returns the best link to each neighbour, as measured now.
func (r *Router) edges() []Edge {
	var all []Edge
	for _, n := range r.neighbours {
		all = append(all, Edge{
			Peer:    n.Router,
			Rate:    uint16(min(n.Rate*10, math.MaxUint16)),
			Heard:   uint8(math.Round(n.Delivery * 100)),
			Channel: r.radios[n.Interface].Channel,
		})
	}
	slices.SortFunc(all, func(a, b Edge) int {
		return cmp.Or(cmp.Compare(a.Peer, b.Peer), cmp.Compare(a.cost(a), b.cost(b)), cmp.Compare(a.Channel, b.Channel))
	})
	return slices.CompactFunc(all, func(a, b Edge) bool { return a.Peer == b.Peer })
}

// settle returns the edges to advertise. An edge keeps its old figures until
// its cost is off by more than the given ratio, since every change is flooded
// to the whole mesh and measurements are noisy.
func settle(advertised *Advert, measured []Edge, ratio float64) []Edge {
	for i, e := range measured {
		if old, ok := advertised.edgeTo(e.Peer); ok && old.Channel == e.Channel {
			was, is := float64(old.cost(old)), float64(e.cost(e))
			if max(was, is) <= ratio*min(was, is) {
				measured[i] = old
			}
		}
	}
	return measured
}
