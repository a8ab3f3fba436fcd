package routing

import (
	"cmp"
	"encoding/binary"
	"net/netip"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// routedBeaconEvery is slow, since each such beacon costs several hops.
	routedBeaconEvery = 4 * time.Second
	// idleFor is how long a routed link that neither end wants is kept.
	idleFor = 2*routedBeaconEvery + beaconSlow
)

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

// SetPaths replaces what is known of the links' paths. A link on the interface
// sublayer.Routed stays off the map until it has one.
func (r *Router) SetPaths(paths map[sublayer.LinkID]Path) {
	r.mu.Lock()
	defer r.mu.Unlock()
	for id, path := range paths {
		if r.paths[id] != path {
			r.nudge()
		}
	}
	r.paths = paths
}

// SetAddresses sets those in the router's advert, up to MaxAddresses.
func (r *Router) SetAddresses(addrs []netip.Addr) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if addrs = addrs[:min(len(addrs), MaxAddresses)]; !slices.Equal(addrs, r.own.Addresses) {
		r.own.Addresses, r.ownChanged = slices.Clone(addrs), true
		r.nudge()
	}
}

// measure sets n's quality and channel.
func (r *Router) measure(n *neighbour) {
	path, known := r.paths[n.LinkID]
	radio, onRadio := r.radios[cmp.Or(path.Interface, n.Interface)]
	peer, _ := r.Map().Router(n.Router)
	n.channel = radio.Channel
	n.Quality = sublayer.Quality{
		Rate:     cmp.Or(radio.Stations[cmp.Or(path.NextHop, n.Addr.Addr())], radio.UnicastRate, path.Rate),
		Delivery: n.loss.delivery(),
		Monitor:  peer.Profile.Monitor,
	}
	if n.Interface == sublayer.Routed || path.Hidden > 0 {
		// The radios on the way retry unicast, which hides their loss.
		n.Hops, n.Delivery = 1+n.Relays+path.Hidden, n.Delivery*priorDelivery
	}
	// One routed hop on a radio is only the radio link under another name.
	n.usable = n.Interface != sublayer.Routed || known && (n.Hops > 1 || !onRadio)
}

// wants reports whether n is a radio link, or a routed one that we advertise.
func (r *Router) wants(n *neighbour) bool {
	e, ok := r.own.edgeTo(n.Router)
	return n.Hops == 0 || ok && e.Hops > 0
}

// beaconRouted keeps up the routed links that we want. The rest fall silent.
func (r *Router) beaconRouted(now time.Time) {
	if now.Before(r.routedAt) {
		return
	}
	r.routedAt = now.Add(routedBeaconEvery - beaconSlow)
	r.routedSeq++
	for _, n := range r.neighbours {
		if n.Interface == sublayer.Routed && r.wants(n) {
			r.layer.SendBeaconTo(n.Remote(), r.routedSeq, binary.BigEndian.AppendUint64(nil, r.digest))
		}
	}
}
