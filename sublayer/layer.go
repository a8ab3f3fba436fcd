package sublayer

import (
	"context"
	"errors"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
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

	wake task.Signal // the transmitter has work

	mu        sync.Mutex
	links     linkTable
	turn      int        // index of the link that sent last
	posted    []Datagram // beacons and greetings, which are sent once
	beaconSeq uint32
	stats     Stats
}

// New returns a Layer that has no interfaces yet.
func New(c Config) *Layer {
	l := &Layer{
		id: c.ID, epoch: c.Epoch, forwarding: c.Forwarding, conn: c.Conn,
		in: newTagger(c.Key), out: newTagger(c.Key),
		handlers:  map[Kind]Handler{},
		beacons:   func(Beacon) {},
		overheard: func(*Frame) {},
		wake:      task.NewSignal(),

		allowRouted: func(Addr) bool { return false },
	}
	l.links = linkTable{best: map[RouterID]*link{}, changed: task.NewSignal(), stats: &l.stats}
	return l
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

// Stats returns the counts so far.
func (l *Layer) Stats() Stats {
	l.mu.Lock()
	defer l.mu.Unlock()
	s := l.stats
	s.FurtherKey = l.in.further.Load()
	return s
}

// SetInterfaces replaces the set of interfaces. Links on any other go down.
func (l *Layer) SetInterfaces(interfaces []Interface) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.links.setInterfaces(interfaces)
}

// AllowRouted lets routed links be made with the addresses that allow accepts.
// It is asked only about authentic frames, under a Handler's rules. Call it
// before Run.
func (l *Layer) AllowRouted(allow func(Addr) bool) { l.allowRouted = allow }

// Links returns the links that are up.
func (l *Layer) Links() []Link {
	l.mu.Lock()
	defer l.mu.Unlock()
	var links []Link
	for _, k := range l.links.all {
		if k.up {
			links = append(links, k.Link)
		}
	}
	return links
}

// LinksChanged receives a value when the result of Links has changed.
func (l *Layer) LinksChanged() <-chan struct{} { return l.links.changed }

// SetQuality informs the choice among links, of pace and of forwarding.
func (l *Layer) SetQuality(id LinkID, q Quality) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.links.find(id); k != nil && k.quality != q {
		k.setQuality(q)
		l.links.rank()
	}
}

// Ping takes a link down unless its neighbour answers soon.
func (l *Layer) Ping(id LinkID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if k := l.links.find(id); k != nil && k.up && k.tx.unacked == 0 && k.queue.len() == 0 {
		k.queue.control.push(newPacket(&Frame{Kind: kindPing, Route: Route{l.id, k.Router}}, false))
		l.links.queued++
		l.wake.Notify()
	}
}

// Drop forgets a link. It comes back if the other end goes on using it.
func (l *Layer) Drop(id LinkID) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.links.drop(func(k *link) bool { return k.LinkID == id })
}
