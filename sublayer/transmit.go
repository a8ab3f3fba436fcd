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
		next := l.deadline(now)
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
	l.dropLinks(func(k *link) bool {
		if !k.up {
			return now.After(k.hello.expires)
		}
		return k.tx.unacked > 0 && !now.Before(k.tx.deadAt)
	})

	n := min(len(l.posted), batchSize)
	b.datagrams = append(b.datagrams, l.posted[:n]...)
	l.posted = slices.Delete(l.posted, 0, n)

	for idle := 0; idle < len(l.links) && !b.full(); {
		l.turn = (l.turn + 1) % len(l.links)
		if k := l.links[l.turn]; k.up && l.serve(k, b, now) {
			idle = 0
		} else {
			idle++
		}
	}
	l.stats.Sent += uint64(len(b.datagrams))
	for _, d := range b.datagrams {
		l.stats.SentBytes += uint64(len(d.Data))
		l.countOurs(d.Addr, len(d.Data))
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
	l.queued--
	if p.group {
		l.stats.SentGroup++
	}
	seq, ackNow := k.tx.send(p, now)
	k.put(b, p, seq, ackNow, now)
	return true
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

// deadline is when fill will next have work, if nothing else happens.
func (l *Layer) deadline(now time.Time) time.Time {
	next := now.Add(challengeExpiry)
	sooner := func(applies bool, t time.Time) {
		if applies && t.Before(next) {
			next = t
		}
	}
	for _, k := range l.links {
		sooner(!k.rx.due.IsZero(), k.rx.due)
		sooner(k.tx.unacked > 0, k.tx.pollAt)
		sooner(k.tx.unacked > 0, k.tx.deadAt)
		// Waking at half the burst sends frames in batches, not one by one.
		sooner(k.hasData(), k.iface.busy.Add(-paceBurst/2))
	}
	return next
}
