package sublayer

import "context"

// Send queues a frame whose route starts at this router. It copies f.
func (l *Layer) Send(f *Frame) error {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.enqueue(f)
}

// SendWait is Send for a stream of segments. It first waits until the link has
// taken most of those before, so that a fast disk does not fill the memory.
func (l *Layer) SendWait(ctx context.Context, f *Frame) error {
	if room := l.backlog(f); room != nil {
		select {
		case <-room:
		case <-ctx.Done():
			return ctx.Err()
		}
	}
	return l.Send(f)
}

// backlog returns a channel to wait on, or nil if f may be queued now.
func (l *Layer) backlog(f *Frame) <-chan struct{} {
	l.mu.Lock()
	defer l.mu.Unlock()
	if f.check() != nil {
		return nil
	}
	k := l.links.best[f.Route[f.Hop+1]]
	if k == nil {
		return nil
	}
	fl := k.queue.flow(flowID{f.Segment.File, f.Route.Last()})
	if fl == nil || fl.len <= flowLow {
		return nil
	}
	if fl.len < flowHigh && l.links.queued < maxQueued {
		return nil
	}
	if fl.room == nil {
		fl.room = make(chan struct{})
	}
	return fl.room
}

func (l *Layer) enqueue(f *Frame) error {
	if err := f.check(); err != nil {
		return err
	}
	if f.Kind < KindData || f.Transmitter() != l.id {
		return errRoute
	}
	k := l.links.best[f.Route[f.Hop+1]]
	if k == nil {
		l.stats.NoLink++
		return ErrNoLink
	}
	id := flowID{f.Segment.File, f.Route.Last()}
	limit := maxQueued + queueReserve
	if fl := k.queue.flow(id); f.Kind == KindData && fl != nil && fl.len > flowLow {
		limit = maxQueued
	}
	if l.links.queued >= limit {
		l.stats.QueueFull++
		return ErrQueueFull
	}
	if f.Kind == KindData {
		k.queue.pushData(id, newPacket(f, l.forwarding.toGroup(k, f)))
	} else {
		k.queue.control.push(newPacket(f, false))
	}
	l.links.queued++
	l.wake.Notify()
	return nil
}

// SendBeacon sends body once to all neighbours, on every interface.
func (l *Layer) SendBeacon(body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.beaconSeq++
	body = append(be.AppendUint32(nil, l.epoch), body...)
	for index := range l.links.interfaces {
		l.post(&Frame{Kind: kindBeacon, Route: Route{l.id}, Seq: l.beaconSeq, Group: true, Body: body}, groupAddr(index))
	}
}

// post queues a frame that belongs to no session.
func (l *Layer) post(f *Frame, to Addr) {
	if len(l.posted) >= 2*MaxLinks {
		l.stats.QueueFull++
		return
	}
	l.posted = append(l.posted, Datagram{Addr: to, Data: f.appendTo(nil)})
	l.wake.Notify()
}

// SendBeaconTo sends a beacon to one address, with a number of the caller's. A
// router there that has no link to us yet will start one.
func (l *Layer) SendBeaconTo(to Addr, seq uint32, body []byte) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.post(&Frame{Kind: kindBeacon, Route: Route{l.id}, Seq: seq, Body: append(be.AppendUint32(nil, l.epoch), body...)}, to)
}

// Audience decides how to send segments to next that some other neighbours want
// too. It returns whether they should go to the group, and which of those others
// will then hear them.
func (l *Layer) Audience(next RouterID, others []RouterID) (group bool, hearers []RouterID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	k := l.links.best[next]
	if k == nil || k.Interface == Routed {
		return false, nil
	}
	var inRange, monitoring []RouterID
	var listeners []Quality
	for _, id := range others {
		if o := l.links.find(LinkID{id, k.Interface}); o != nil && o.up && o != k {
			inRange, listeners = append(inRange, id), append(listeners, o.quality)
			if o.quality.Monitor {
				monitoring = append(monitoring, id)
			}
		}
	}
	if !l.forwarding.mayBroadcast(k) {
		return false, monitoring
	}
	if l.forwarding == Broadcast || groupIsCheaper(k.quality, listeners, 1, k.iface.MulticastRate) {
		return true, inRange
	}
	return false, monitoring
}
