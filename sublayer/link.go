package sublayer

import (
	"net/netip"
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

// setQuality leaves time for the routers that a link crosses to send as well.
func (k *link) setQuality(q Quality) {
	k.quality, k.perByte = q, perByte(q.Rate)*time.Duration(min(max(q.Hops, 1), reuseHops))
}

func (k *link) hasData() bool { return k.queue.data > 0 && k.tx.roomForData() }

// put copies p, since an acknowledgement may free it while b is being written.
func (k *link) put(b *batch, p *packet, seq uint32, ackNow bool, now time.Time) {
	data := append(b.buffer(), p.buf[:p.size]...)
	data[offFlags] = data[offFlags]&^(flagAckNow|flagGroup) | flagIf(ackNow, flagAckNow) | flagIf(p.group, flagGroup)
	be.PutUint32(data[offSeq:], seq)
	be.PutUint16(data[offAck:], uint16(k.rx.next))

	to, perByte := k.Remote(), k.perByte
	if p.group {
		to, perByte = groupAddr(k.Interface), k.iface.perByte
	} else if k.rx.seen == 0 && k.rx.due.After(now) {
		k.rx.due = time.Time{} // this frame says all that an ack would
	}
	if k.iface.busy.Before(now) {
		k.iface.busy = now
	}
	k.iface.busy = k.iface.busy.Add(perByte * time.Duration(max(k.iface.slowdown, 1)*len(data)) / 1000)
	b.add(to, data)
}

// Routed is the Interface of a link that is plain UDP over the mesh's own
// routing. Nobody overhears such a link, and it never carries a group frame.
const Routed = 0
