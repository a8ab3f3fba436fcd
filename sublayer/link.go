package sublayer

import (
	"cmp"
	"net/netip"
	"slices"
	"time"
)

// A LinkID names a link: a neighbour, as heard on one interface, or Routed.
type LinkID struct {
	Router    RouterID
	Interface int
}

// A Link describes a link that works both ways.
type Link struct {
	LinkID
	Addr netip.AddrPort
	// Epoch changes when the neighbour restarts.
	Epoch uint32
	// Session changes whenever frames may have been lost for good.
	Session uint32
	// Relays counts the IP routers that a routed link crosses on its way here.
	Relays int

	scope int
}

// Remote is where the link's frames are sent.
func (k *Link) Remote() Addr { return Addr{k.Addr, k.scope} }

// Quality is what routing knows about a link.
type Quality struct {
	// Rate is the unicast bit rate, in Mbit/s.
	Rate float64
	// Delivery is the chance that one attempt is heard.
	Delivery float64
	// Monitor is set if the neighbour overhears unicast.
	Monitor bool
	// Hops is the length of a link that crosses other routers, and otherwise 0.
	// Rate is then that of each hop.
	Hops int
}

// An Interface is a network interface on which to look for neighbours.
type Interface struct {
	Index int
	// Rates in Mbit/s. A link's Quality overrides the first.
	UnicastRate, MulticastRate float64
	// Flooded is set if the network under us repeats every group frame, so that
	// segments must never be sent as such.
	Flooded bool
}

type iface struct {
	Interface
	meter
	index   int           // never changes, so needs no lock
	perByte time.Duration // of a group frame, in thousandths
	busy    time.Time     // until when the radio has work from us
}

type link struct {
	Link
	iface   *iface
	quality Quality
	perByte time.Duration // of a unicast frame, in thousandths
	// worthOffering is set if a group frame pays even when nobody else has asked.
	worthOffering bool

	up    bool
	hello handshake
	tx    sender
	rx    receiver
	queue queue
}

// SetInterfaces replaces the set of interfaces. Links on any other go down.
func (l *Layer) SetInterfaces(interfaces []Interface) {
	l.mu.Lock()
	defer l.mu.Unlock()
	old := l.interfaces
	l.interfaces = make(map[int]*iface, len(interfaces))
	for _, in := range interfaces {
		i := cmp.Or(old[in.Index], &iface{index: in.Index})
		i.Interface, i.perByte = in, perByte(in.MulticastRate)
		l.interfaces[in.Index] = i
	}
	l.dropLinks(func(k *link) bool { return k.Interface != Routed && l.interfaces[k.Interface] == nil })
}

// Links returns the links that are up.
func (l *Layer) Links() []Link {
	l.mu.Lock()
	defer l.mu.Unlock()
	var links []Link
	for _, k := range l.links {
		if k.up {
			links = append(links, k.Link)
		}
	}
	return links
}

// LinksChanged receives a value when the result of Links has changed.
func (l *Layer) LinksChanged() <-chan struct{} { return l.changed }

// SetQuality informs the choice among links, of pace and of forwarding.
func (l *Layer) SetQuality(id LinkID, q Quality) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.link(id); k != nil && k.quality != q {
		k.setQuality(q)
		l.rankLinks()
	}
}

// Ping takes a link down unless its neighbour answers soon.
func (l *Layer) Ping(id LinkID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.link(id); k != nil && k.up && k.tx.unacked == 0 && k.queue.len() == 0 {
		k.queue.control.push(newPacket(&Frame{Kind: kindPing, Route: Route{l.id, k.Router}}, false))
		l.queued++
		signal(l.wake)
	}
}

// setQuality leaves time for the routers that a link crosses to send as well.
func (k *link) setQuality(q Quality) {
	k.quality, k.perByte = q, perByte(q.Rate)*time.Duration(min(max(q.Hops, 1), reuseHops))
}

func (l *Layer) link(id LinkID) *link {
	for _, k := range l.links {
		if k.LinkID == id {
			return k
		}
	}
	return nil
}

func (l *Layer) dropLinks(doomed func(*link) bool) {
	n := len(l.links)
	l.links = slices.DeleteFunc(l.links, func(k *link) bool {
		if !doomed(k) {
			return false
		}
		l.queued -= k.queue.len()
		l.stats.NoLink += uint64(k.queue.len() + k.tx.unacked)
		k.queue.clear()
		if k.up {
			signal(l.changed)
		}
		return true
	})
	if len(l.links) != n {
		l.rankLinks()
	}
}

// rankLinks does ahead of time the sums that forwarding a frame needs.
func (l *Layer) rankLinks() {
	clear(l.best)
	for _, k := range l.links {
		if !k.up {
			continue
		}
		if rival := l.best[k.Router]; rival == nil || k.quality.airtime() < rival.quality.airtime() {
			l.best[k.Router] = k
		}
		var others []Quality
		for _, o := range l.links {
			if o.up && o != k && o.iface == k.iface {
				others = append(others, o.quality)
			}
		}
		// Of a file that is short of copies, one neighbour at most would keep one.
		k.worthOffering = groupIsCheaper(k.quality, others, 1/float64(max(len(others), 1)), k.iface.MulticastRate)
	}
}

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
