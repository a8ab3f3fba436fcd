package sublayer

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"
)

// Errors from Send.
var (
	ErrNoLink    = errors.New("no link to the route's next router")
	ErrQueueFull = errors.New("the send queue is full")
)

// Config is what a Layer needs.
type Config struct {
	ID RouterID
	// Epoch is a number that differs each time the router starts.
	Epoch      uint32
	Key        Key
	Forwarding Forwarding
	Conn       Conn
}

// A Handler is called for each new frame that is addressed to this router, as a
// relay or as the route's end. A relay forwards the frame, with any changes, if
// the Handler returns true. It must not block, nor keep any part of the frame.
type Handler func(*Frame) (forward bool)

// A Beacon is what a router says to all its neighbours.
type Beacon struct {
	From  LinkID
	Epoch uint32
	// Seq counts the sender's beacons, so a gap is a loss.
	Seq  uint32
	Body []byte
}

// A Layer is one router's part of the sub-layer. Set its handlers before Run.
type Layer struct {
	id         RouterID
	epoch      uint32
	forwarding Forwarding
	conn       Conn
	in, out    *tagger

	handlers  map[Kind]Handler
	beacons   func(Beacon)
	overheard func(*Frame)

	allowRouted func(Addr) bool

	wake, changed chan struct{}

	mu         sync.Mutex
	interfaces map[int]*iface
	links      []*link
	turn       int // index of the link that sent last
	best       map[RouterID]*link
	queued     int        // frames in all links' queues
	posted     []Datagram // beacons and greetings, which are sent once
	beaconSeq  uint32
	stats      Stats
}

// New returns a Layer that has no interfaces yet.
func New(c Config) *Layer {
	return &Layer{
		id: c.ID, epoch: c.Epoch, forwarding: c.Forwarding, conn: c.Conn,
		in: newTagger(c.Key), out: newTagger(c.Key),
		handlers:  map[Kind]Handler{},
		beacons:   func(Beacon) {},
		overheard: func(*Frame) {},
		wake:      make(chan struct{}, 1),
		changed:   make(chan struct{}, 1),
		best:      map[RouterID]*link{},

		allowRouted: func(Addr) bool { return false },
	}
}

// Handle sets the Handler for a kind of frame.
func (l *Layer) Handle(kind Kind, h Handler) { l.handlers[kind] = h }

// HandleBeacons sets the function that hears beacons, under a Handler's rules.
// A beacon is authentic, and later than any heard from that run of its sender.
// The first may yet be a replay.
func (l *Layer) HandleBeacons(h func(Beacon)) {
	var heard beaconMemory
	l.beacons = func(b Beacon) {
		if heard.news(b) {
			h(b)
		} else {
			l.count(&l.stats.HeardBefore)
		}
	}
}

// HandleOverheard sets the function that hears frames meant for other routers,
// under a Handler's rules. It may be called concurrently. It is spared the frames
// that were heard before, but one that this router never heard may be a replay.
func (l *Layer) HandleOverheard(h func(*Frame)) {
	var heard frameMemory
	l.overheard = func(f *Frame) {
		if heard.news(f) {
			h(f)
		} else {
			l.count(&l.stats.HeardBefore)
		}
	}
}

// SetKey changes the key. Links stay up if the neighbours share a secret with it.
func (l *Layer) SetKey(k Key) {
	l.in.use(k)
	l.out.use(k)
	l.mu.Lock()
	defer l.mu.Unlock()
	l.stats.WrongOldKey = l.stats.WrongKey
}

// Run moves frames until ctx ends, and then closes the Conn.
func (l *Layer) Run(ctx context.Context) error {
	g, ctx := errgroup.WithContext(ctx)
	g.Go(func() error { return l.receiveLoop(ctx) })
	g.Go(func() error { l.transmitLoop(ctx); return nil })
	g.Go(func() error { <-ctx.Done(); return l.conn.Close() })
	return g.Wait()
}

// Stats counts frames since the Layer was made.
type Stats struct {
	Sent      uint64 `json:"sent"`
	SentBytes uint64 `json:"sent_bytes"`
	SentGroup uint64 `json:"sent_group"` // segments only
	Resent    uint64 `json:"resent"`
	Received  uint64 `json:"received"`
	Forwarded uint64 `json:"forwarded"`
	Overheard uint64 `json:"overheard"`
	// Yielded counts the times that segments were slowed for people's own traffic.
	Yielded uint64 `json:"yielded"`
	// FurtherKey counts the frames whose tag was made with a secret that this
	// router accepts but does not use. It stops once a change of key is through.
	FurtherKey uint64 `json:"further_key"`

	// The rest were dropped.
	Malformed    uint64 `json:"dropped_malformed"`
	OtherVersion uint64 `json:"dropped_other_version"`
	WrongKey     uint64 `json:"dropped_wrong_key"`
	WrongOldKey  uint64 `json:"dropped_wrong_old_key"` // those of them from before the last SetKey
	Duplicate    uint64 `json:"dropped_duplicate"`
	Stale        uint64 `json:"dropped_stale"`
	HeardBefore  uint64 `json:"dropped_heard_before"` // beacons, and frames for others
	NoLink       uint64 `json:"dropped_no_link"`
	QueueFull    uint64 `json:"dropped_queue_full"`
	TooManyLinks uint64 `json:"dropped_too_many_links"`
	Unsendable   uint64 `json:"dropped_unsendable"`
}

// Stats returns the counts so far.
func (l *Layer) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.stats
	s.FurtherKey = l.in.further.Load()
	return s
}
