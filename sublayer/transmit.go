package sublayer

import (
	"context"
	"slices"
	"time"
)

const ackSize = 16

// A batch is the datagrams for one call of Conn.Write.
type batch struct {
	bufs      [batchSize][maxFrame]byte
	datagrams []Datagram
}

func (b *batch) full() bool { return len(b.datagrams) == batchSize }

// buffer is where the next datagram is built.
func (b *batch) buffer() []byte { return b.bufs[len(b.datagrams)][:0] }

func (b *batch) add(to Addr, data []byte) {
	b.datagrams = append(b.datagrams, Datagram{Addr: to, Data: data})
}

func (l *Layer) transmitLoop(ctx context.Context) {
	b := new(batch)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for refused := 0; ; {
		b.datagrams = b.datagrams[:0]
		now := time.Now()
		l.readMeters(now)
		l.mu.Lock()
		l.stats.Unsendable += uint64(refused)
		l.fill(b, now)
		next := l.links.deadline(now)
		l.mu.Unlock()

		for _, d := range b.datagrams {
			l.out.sign(d.Data)
		}
		refused = l.conn.Write(b.datagrams)
		if b.full() && ctx.Err() == nil {
			continue
		}
		timer.Reset(time.Until(next))
		select {
		case <-l.wake:
		case <-timer.C:
		case <-ctx.Done():
			return
		}
	}
}

// fill takes what is due from the links, a frame from each in turn.
func (l *Layer) fill(b *batch, now time.Time) {
	l.links.expire(now)

	n := min(len(l.posted), batchSize)
	b.datagrams = append(b.datagrams, l.posted[:n]...)
	l.posted = slices.Delete(l.posted, 0, n)

	for idle := 0; idle < len(l.links.all) && !b.full(); {
		l.turn = (l.turn + 1) % len(l.links.all)
		if k := l.links.all[l.turn]; k.up && l.serve(k, b, now) {
			idle = 0
		} else {
			idle++
		}
	}
	l.stats.Sent += uint64(len(b.datagrams))
	for _, d := range b.datagrams {
		l.stats.SentBytes += uint64(len(d.Data))
		l.links.countOurs(d.Addr, len(d.Data))
	}
}

// serve adds k's most urgent frame to b, if it has one.
func (l *Layer) serve(k *link, b *batch, now time.Time) bool {
	var p *packet
	switch {
	case k.tx.lost > 0:
		seq, p := k.tx.resend(now)
		k.put(b, p, seq, k.tx.lost == 0, now)
		l.stats.Resent++
		return true
	case k.queue.control.len > 0 && k.tx.roomForControl():
		p = k.queue.control.pop()
	case !k.rx.due.IsZero() && !now.Before(k.rx.due):
		l.putAck(k, b, false, now)
		return true
	case k.hasData() && !now.Before(k.iface.busy.Add(-paceBurst)):
		p = k.queue.popData()
	case k.tx.unacked > 0 && !now.Before(k.tx.pollAt):
		l.putAck(k, b, true, now)
		return true
	default:
		return false
	}
	l.links.queued--
	if p.group {
		l.stats.SentGroup++
	}
	seq, ackNow := k.tx.send(p, now)
	k.put(b, p, seq, ackNow, now)
	return true
}

func (l *Layer) putAck(k *link, b *batch, poll bool, now time.Time) {
	var body [ackSize]byte
	be.PutUint64(body[:], k.rx.seen)
	be.PutUint32(body[8:], k.rx.echo)
	if poll {
		be.PutUint32(body[12:], k.tx.poll(now))
	}
	k.rx.due = time.Time{}
	f := Frame{Kind: kindAck, Route: Route{l.id, k.Router}, Seq: k.rx.next, ackNow: poll, Body: body[:]}
	b.add(k.Remote(), f.appendTo(b.buffer()))
}

// readMeters asks the Conn, without the lock, about the interfaces that are due.
func (l *Layer) readMeters(now time.Time) {
	conn, ok := l.conn.(Meter)
	if !ok {
		return
	}
	l.mu.Lock()
	due := l.links.metersDue(now)
	l.mu.Unlock()
	for _, in := range due {
		total, err := conn.Traffic(in.index)
		l.mu.Lock()
		if err != nil {
			total = in.total
		}
		in.read(total, in.UnicastRate, now)
		if in.slowdown > 0 {
			l.stats.Yielded++
		}
		l.mu.Unlock()
	}
}
