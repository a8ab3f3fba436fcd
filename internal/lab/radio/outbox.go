package radio

// An outbox holds a router's frames, from when they are sent until they have been
// on the air.
type outbox struct {
	// The second queue is used only where group frames have their own.
	queues [2][]outgoing
	turn   int        // The queue that sends next, or is sending.
	onAir  []outgoing // Taken from that queue, and still counted against it.
}

// add reports false if the frame's queue is full.
func (o *outbox) add(f outgoing, groupQueue bool) bool {
	q := 0
	if groupQueue && f.to == Group {
		q = 1
	}
	held := len(o.queues[q])
	if q == o.turn {
		held += len(o.onAir)
	}
	if held == QueueLen {
		return false
	}
	if o.empty() {
		o.turn = q
	}
	o.queues[q] = append(o.queues[q], f)
	return true
}

func (o *outbox) empty() bool {
	return len(o.queues[0])+len(o.queues[1])+len(o.onAir) == 0
}

// nextReceiver returns whom the next aggregate is for.
func (o *outbox) nextReceiver() int { return o.queues[o.turn][0].to }

// begin puts the next aggregate on the air.
func (o *outbox) begin(m model) []outgoing {
	o.onAir, o.queues[o.turn] = m.gather(o.onAir, o.queues[o.turn])
	return o.onAir
}

// end forgets the aggregate, and gives the turn to the other queue if it has a frame.
func (o *outbox) end() {
	o.onAir = o.onAir[:0]
	if other := 1 - o.turn; len(o.queues[other]) > 0 {
		o.turn = other
	}
}
