package routing

import (
	"cmp"
	"math"
	"net/netip"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// silentFor is how long a neighbour may go unheard before it is pinged.
	silentFor = 3 * beaconSlow
	// idleFor is how long a routed link that neither end wants is kept.
	idleFor = 2*routedBeaconEvery + beaconSlow
)

// A Neighbour is a router at the other end of a working link.
type Neighbour struct {
	sublayer.Link
	sublayer.Quality
}

type neighbour struct {
	Neighbour
	channel uint16
	usable  bool // it may be advertised
	loss    lossMeter
	heard   time.Time // when a beacon last arrived, or we pinged because none had
	agreed  time.Time // when its map last matched ours, or we sent it a summary
}

// wantedBy reports whether n is a radio link, or a routed one that our advert has.
func (n *neighbour) wantedBy(own *Advert) bool {
	if n.Hops == 0 {
		return true
	}
	e, advertised := own.edgeTo(n.Router)
	return advertised && e.Hops > 0
}

// A Radio is a mesh interface, with what is known about its rates.
type Radio struct {
	sublayer.Interface
	// Channel is the frequency in MHz, or 0 if that is unknown.
	Channel uint16
	// Stations holds neighbours' bit rates in Mbit/s, where the radio tells them.
	Stations map[netip.Addr]float64
}

// A Path is what the mesh's own routing says of the way that a link takes.
type Path struct {
	// Interface is the index of the one by which it leaves.
	Interface int
	// NextHop is the link-local address of the first router on it, if known.
	NextHop netip.Addr
	// Rate is that of the first hop in Mbit/s, for where no Radio tells.
	Rate float64
	// Hidden counts the routers that relay below IP, as batman-adv's do.
	Hidden int
}

// A neighbourhood follows the sub-layer's links, and measures them. It is not safe for
// concurrent use.
type neighbourhood struct {
	layer  *sublayer.Layer
	radios map[int]Radio // by the interface's index
	paths  map[sublayer.LinkID]Path
	byLink map[sublayer.LinkID]*neighbour
}

// setRadios reports whether any of the radios is new.
func (h *neighbourhood) setRadios(radios []Radio) (anyNew bool) {
	old := h.radios
	h.radios = make(map[int]Radio, len(radios))
	var interfaces []sublayer.Interface
	for _, radio := range radios {
		h.radios[radio.Index] = radio
		interfaces = append(interfaces, radio.Interface)
		if _, known := old[radio.Index]; !known {
			anyNew = true
		}
	}
	h.layer.SetInterfaces(interfaces)
	return anyNew
}

// setPaths reports whether any of the paths is new or has changed.
func (h *neighbourhood) setPaths(paths map[sublayer.LinkID]Path) (changed bool) {
	for id, path := range paths {
		if h.paths[id] != path {
			changed = true
		}
	}
	h.paths = paths
	return changed
}

// list returns the neighbours in order of id.
func (h *neighbourhood) list() []Neighbour {
	all := make([]Neighbour, 0, len(h.byLink))
	for _, n := range h.byLink {
		all = append(all, n.Neighbour)
	}
	slices.SortFunc(all, func(a, b Neighbour) int {
		return cmp.Or(cmp.Compare(a.Router, b.Router), cmp.Compare(a.Interface, b.Interface))
	})
	return all
}

// survey brings the neighbours up to date with the sub-layer's links. It calls compareMaps
// for each router to which a link has just come up.
func (h *neighbourhood) survey(m *Map, own *Advert, now time.Time, compareMaps func(sublayer.RouterID)) {
	old := h.byLink
	h.byLink = make(map[sublayer.LinkID]*neighbour, len(old))
	for _, link := range h.layer.Links() {
		n := old[link.LinkID]
		if n == nil || n.Epoch != link.Epoch {
			n = &neighbour{heard: now}
		}
		// A routed link to a router that is on the map already is likely to be dropped, so
		// no summary is spent on it.
		_, onMap := m.Router(link.Router)
		likelyNeedless := onMap && link.Interface == sublayer.Routed
		if n.Session != link.Session && !likelyNeedless {
			n.agreed = now
			compareMaps(link.Router)
		}
		n.Link = link
		h.measure(n, m)
		wanted := n.wantedBy(own)
		h.checkSilence(n, wanted, now)
		quality := n.Quality
		if !wanted {
			quality.Delivery = 0 // so that any other link to the router is preferred
		}
		h.layer.SetQuality(link.LinkID, quality)
		h.byLink[link.LinkID] = n
	}
}

// measure sets n's quality and channel, and whether it is usable.
func (h *neighbourhood) measure(n *neighbour, m *Map) {
	path, hasPath := h.paths[n.LinkID]
	radio, onRadio := h.radios[cmp.Or(path.Interface, n.Interface)]
	peer, _ := m.Router(n.Router)
	n.channel = radio.Channel
	n.Quality = sublayer.Quality{
		Rate:     cmp.Or(radio.Stations[cmp.Or(path.NextHop, n.Addr.Addr())], radio.UnicastRate, path.Rate),
		Delivery: n.loss.delivery(),
		Monitor:  peer.Profile.Monitor,
	}
	routed := n.Interface == sublayer.Routed
	if routed || path.Hidden > 0 {
		n.Hops = 1 + n.Relays + path.Hidden
		// The radios on the way retry unicast, which hides their loss from the meter.
		n.Delivery *= priorDelivery
	}
	n.usable = true
	if routed {
		// One routed hop on a radio is only the radio link under another name.
		duplicate := onRadio && n.Hops <= 1
		n.usable = hasPath && !duplicate
	}
}

// checkSilence pings a neighbour whose beacons have stopped, so that the sub-layer finds
// out whether it is dead. A silent routed link that we do not want is simply dropped.
func (h *neighbourhood) checkSilence(n *neighbour, wanted bool, now time.Time) {
	routed, limit := n.Interface == sublayer.Routed, silentFor
	if routed {
		limit = idleFor
	}
	switch {
	case now.Sub(n.heard) <= limit:
	case routed && !wanted:
		h.layer.Drop(n.LinkID)
	default:
		n.heard = now
		h.layer.Ping(n.LinkID)
	}
}

// edges returns the best link to each neighbour, as measured now.
func (h *neighbourhood) edges() []Edge {
	var all []Edge
	for _, n := range h.byLink {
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
