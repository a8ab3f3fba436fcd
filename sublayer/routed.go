package sublayer

// Routed is the Interface of a link that is plain UDP over the mesh's own
// routing. Nobody overhears such a link, and it never carries a group frame.
const Routed = 0

const (
	// maxRouted of a router's MaxLinks may be routed, so that far routers cannot
	// crowd out those next door.
	maxRouted = 24
	// reuseHops is the number of hops after which a channel can be used again.
	reuseHops = 3
)

// AllowRouted lets routed links be made with the addresses that allow accepts.
// It is asked only about authentic frames, under a Handler's rules. Call it
// before Run.
func (l *Layer) AllowRouted(allow func(Addr) bool) { l.allowRouted = allow }

// SendBeaconTo sends a beacon to one address, with a number of the caller's. A
// router there that has no link to us yet will start one.
func (l *Layer) SendBeaconTo(to Addr, seq uint32, body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.post(&Frame{Kind: kindBeacon, Route: Route{l.id}, Seq: seq, Body: append(be.AppendUint32(nil, l.epoch), body...)}, to)
}

// Drop forgets a link. It comes back if the other end goes on using it.
func (l *Layer) Drop(id LinkID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.dropLinks(func(k *link) bool { return k.LinkID == id })
}

// linkFor returns the link to which a frame belongs, if it may have one.
func (l *Layer) linkFor(f *Frame, from Addr) (id LinkID, ok bool) {
	l.mu.Lock()
	if l.interfaces[from.Interface] != nil {
		l.mu.Unlock()
		return LinkID{f.Transmitter(), from.Interface}, true
	}
	id = LinkID{f.Transmitter(), Routed}
	k := l.link(id)
	known := k != nil && k.up && k.Remote() == from
	l.mu.Unlock()
	return id, !f.Group && (known || l.allowRouted(from))
}

// routedInterface returns what paces a new routed link, or nil if there is no
// place for one.
func (l *Layer) routedInterface() *iface {
	n := 0
	for _, k := range l.links {
		if k.Interface == Routed {
			n++
		}
	}
	if n >= maxRouted {
		return nil
	}
	// It counts as slow until routing has priced it.
	return &iface{Interface: Interface{UnicastRate: 1, Flooded: true}}
}
