package sublayer

import (
	"context"
	"errors"
	"fmt"
	"sync"
	"time"
)

func (l *Layer) receiveLoop(ctx context.Context) error {
	f := new(Frame)
	for {
		datagrams, err := l.conn.Read()
		if ctx.Err() != nil {
			return nil //nolint:nilerr // Run closed the Conn
		}
		if err != nil {
			return fmt.Errorf("read from the mesh: %w", err)
		}
		now := time.Now()
		l.mu.Lock()
		for _, d := range datagrams {
			l.links.countOurs(d.Addr, len(d.Data))
		}
		l.mu.Unlock()
		for _, d := range datagrams {
			l.receive(f, d, now)
		}
	}
}

var frames = sync.Pool{New: func() any { return new(Frame) }}

// Overhear takes a datagram that was captured on its way to another router.
func (l *Layer) Overhear(datagram []byte) {
	f := frames.Get().(*Frame)
	defer frames.Put(f)
	if l.open(f, datagram) && f.Kind >= KindData && f.Route[f.Hop+1] != l.id {
		l.overhear(f)
	}
}

func (l *Layer) overhear(f *Frame) {
	l.count(&l.stats.Overheard)
	l.overheard(f)
}

// open parses and authenticates a datagram. A frame with no valid tag gets no further.
func (l *Layer) open(f *Frame, datagram []byte) bool {
	switch err := f.Parse(datagram); {
	case errors.Is(err, errVersion):
		l.count(&l.stats.OtherVersion)
	case err != nil:
		l.count(&l.stats.Malformed)
	case !l.in.valid(datagram):
		l.count(&l.stats.WrongKey)
	default:
		// With two radios on one channel, a router hears itself.
		return f.Transmitter() != l.id
	}
	return false
}

func (l *Layer) count(counter *uint64) {
	l.mu.Lock()
	defer l.mu.Unlock()
	*counter++
}

func (l *Layer) receive(f *Frame, d Datagram, now time.Time) {
	if !l.open(f, d.Data) {
		return
	}
	if f.Kind != kindBeacon && f.Route[f.Hop+1] != l.id {
		if f.Kind >= KindData {
			l.overhear(f)
		}
		return
	}
	from, ok := l.linkFor(f, d.Addr)
	if !ok || !l.accept(f, from, d, now) {
		return
	}
	if f.Kind == kindBeacon {
		l.beacons(Beacon{From: from, Epoch: be.Uint32(f.Body), Seq: f.Seq, Body: f.Body[4:]})
		return
	}
	if h := l.handlers[f.Kind]; h != nil && !h(f) {
		return
	}
	if f.Arrived() {
		return
	}
	f.Hop, f.Group = f.Hop+1, false
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.enqueue(f) == nil {
		l.stats.Forwarded++
	}
}

// accept does the link's part, and reports whether there is more to do.
func (l *Layer) accept(f *Frame, from LinkID, d Datagram, now time.Time) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stats.Received++
	k := l.links.meet(from, now)
	if k == nil {
		return false
	}
	if !k.up || k.Remote() == d.Addr {
		k.Relays = d.Relays
	}
	switch {
	case f.Kind == kindGreeting:
		l.onGreeting(k, f, d.Addr, now)
		return false
	case f.Kind == kindBeacon && len(f.Body) < 4, f.Kind == kindAck && len(f.Body) < ackSize:
		l.stats.Malformed++
		return false
	case !k.up:
		l.greet(k, d.Addr, now)
		return f.Kind == kindBeacon
	case f.Kind == kindBeacon:
		return true
	}

	defer l.wake.Notify()
	if f.Kind == kindAck {
		l.onAck(k, f, now)
		return false
	}
	switch k.rx.accept(f.Seq, f.ackNow, now) {
	case duplicate:
		l.stats.Duplicate++
	case stale:
		l.stats.Stale++
	case fresh:
		k.tx.acknowledgeUpTo(f.ack, now)
		return f.Kind >= KindData
	}
	return false
}

func (l *Layer) onAck(k *link, f *Frame, now time.Time) {
	if k.tx.next-f.Seq > 2*span {
		l.stats.Stale++
		return
	}
	k.tx.acknowledge(ack{next: f.Seq, seen: be.Uint64(f.Body), echo: be.Uint32(f.Body[8:])}, now)
	if f.ackNow {
		k.rx.echo, k.rx.due = be.Uint32(f.Body[12:]), now
	}
}

// linkFor returns the link to which a frame belongs, if it may have one.
func (l *Layer) linkFor(f *Frame, from Addr) (id LinkID, ok bool) {
	l.mu.Lock()
	if l.links.interfaces[from.Interface] != nil {
		l.mu.Unlock()
		return LinkID{f.Transmitter(), from.Interface}, true
	}
	id = LinkID{f.Transmitter(), Routed}
	k := l.links.find(id)
	known := k != nil && k.up && k.Remote() == from
	l.mu.Unlock()
	if f.Group {
		return id, false
	}
	return id, known || l.allowRouted(from)
}

// greet starts a handshake with a router that we hear but have no link to.
func (l *Layer) greet(k *link, to Addr, now time.Time) {
	if !now.Before(k.hello.openAt) {
		k.hello.openAt = now.Add(greetAgain)
		l.postGreeting(k, to, k.hello.open(now), 0)
	}
}

func (l *Layer) onGreeting(k *link, f *Frame, from Addr, now time.Time) {
	if len(f.Body) < 8 {
		l.stats.Malformed++
		return
	}
	theirs, echo, epoch := f.Seq, be.Uint32(f.Body), be.Uint32(f.Body[4:])
	switch h := &k.hello; {
	case echo == 0 && !now.Before(h.answerAt):
		// This may be a replay, so a session that works is left alone for now.
		h.answerAt = now.Add(greetAgain)
		l.postGreeting(k, from, h.open(now), theirs)
	case echo != 0 && echo == h.challenge && !now.After(h.expires):
		h.challenge = 0
		l.stats.NoLink += uint64(k.tx.unacked)
		k.up, k.Addr, k.scope, k.Epoch, k.Session = true, from.AddrPort, from.Interface, epoch, echo
		k.tx, k.rx = newSender(theirs), receiver{ack: ack{next: echo, echo: echo}}
		l.postGreeting(k, from, echo, theirs)
		l.links.rank()
		l.links.changed.Notify()
	}
}

func (l *Layer) postGreeting(k *link, to Addr, mine, echo uint32) {
	body := be.AppendUint32(be.AppendUint32(nil, echo), l.epoch)
	l.post(&Frame{Kind: kindGreeting, Route: Route{l.id, k.Router}, Seq: mine, Body: body}, to)
}
