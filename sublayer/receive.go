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
			l.countOurs(d.Addr, len(d.Data))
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

// open parses and authenticates a datagram. It is all that a stranger costs.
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
	if h := l.handlers[f.Kind]; h != nil && !h(f) || f.Arrived() {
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
	k := l.meet(from, now)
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

	defer signal(l.wake)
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
