package sublayer

import (
	"slices"
	"sync"
)

// A packet is an encoded frame, waiting to be sent or acknowledged.
type packet struct {
	next *packet
	buf  [maxFrame]byte
	size int

	data  bool
	group bool // its first transmission goes to all neighbours

	stamp  uint32 // the sender's clock at its last transmission
	resent bool
	lost   bool
}

var packets = sync.Pool{New: func() any { return new(packet) }}

func newPacket(f *Frame, group bool) *packet {
	p := packets.Get().(*packet)
	p.size = len(f.appendTo(p.buf[:0]))
	p.data, p.group = f.Kind == KindData, group
	p.next, p.resent, p.lost = nil, false, false
	return p
}

type fifo struct {
	head, tail *packet
	len        int
}

func (q *fifo) push(p *packet) {
	if q.head == nil {
		q.head = p
	} else {
		q.tail.next = p
	}
	q.tail = p
	q.len++
}

func (q *fifo) pop() *packet {
	p := q.head
	q.head, p.next = p.next, nil
	q.len--
	return p
}

// A flow is the segments of one file on their way to one router.
type flow struct {
	fifo
	id   flowID
	room chan struct{} // closed when a waiting sender may go on
}

type flowID struct {
	file uint64
	to   RouterID
}

func (f *flow) release() {
	if f.room != nil {
		close(f.room)
		f.room = nil
	}
}

// A queue holds what waits for one link: control frames, which go first, and
// flows, which take turns so that a small file never waits for a large one.
type queue struct {
	control fifo
	flows   []flow
	turn    int
	data    int
}

func (q *queue) len() int { return q.control.len + q.data }

// flow returns nil if nothing of id is queued.
func (q *queue) flow(id flowID) *flow {
	for i := range q.flows {
		if q.flows[i].id == id {
			return &q.flows[i]
		}
	}
	return nil
}

func (q *queue) pushData(id flowID, p *packet) {
	f := q.flow(id)
	if f == nil {
		q.flows = append(q.flows, flow{id: id})
		f = &q.flows[len(q.flows)-1]
	}
	f.push(p)
	q.data++
}

func (q *queue) popData() *packet {
	q.turn %= len(q.flows)
	f := &q.flows[q.turn]
	p := f.pop()
	q.data--
	if f.len <= flowLow {
		f.release()
	}
	if f.len == 0 {
		q.flows = slices.Delete(q.flows, q.turn, q.turn+1)
	} else {
		q.turn++
	}
	return p
}

func (q *queue) clear() {
	for i := range q.flows {
		q.flows[i].release()
	}
	*q = queue{}
}
