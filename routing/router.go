package routing

import (
	"context"
	"encoding/binary"
	"log/slog"
	"maps"
	"net/netip"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// disagreeFor is how long a flood is given before maps are compared.
	disagreeFor = 2 * time.Second
	// gatherFor lets changes that come together share frames and one new map.
	gatherFor = 15 * time.Millisecond
	// advertEvery is the most often that a router changes its advert.
	advertEvery = 250 * time.Millisecond

	// A link whose cost has moved by the ratio farOff is advertised again at once. One
	// that has moved by littleOff waits until the advert is correctAfter old. All routers
	// hear every correction, so that wait grows with the mesh, as the interval between
	// RTCP's reports does (RFC 3550, section 6.2).
	farOff, littleOff              = 1.6, 1.2
	correctAfter, correctPerRouter = 5 * time.Minute, 3 * time.Second
)

// Config is what a Router needs.
type Config struct {
	// ID and Epoch are those of the Layer.
	ID      sublayer.RouterID
	Epoch   uint32
	Profile Profile
	Log     *slog.Logger
}

// A Router keeps one router's map up to date.
type Router struct {
	layer   *sublayer.Layer
	log     *slog.Logger
	current atomic.Pointer[Map]
	wake    task.Signal

	// One lock guards the parts below, since each step passes through them all.
	mu         sync.Mutex
	neighbours neighbourhood
	beacons    beaconSchedule
	flooder    *flooder
	pruner     pruner

	db         database
	swept      time.Time
	mapChanged bool   // db has news that the current map lacks
	digest     uint64 // of the current map

	own        Advert
	ownChanged bool // own has news that db lacks
	advertised time.Time
}

// New returns a Router that handles layer's beacons and map frames.
func New(layer *sublayer.Layer, c Config) *Router {
	db := database{}
	r := &Router{
		layer: layer, log: c.Log, wake: task.NewSignal(),
		neighbours: neighbourhood{layer: layer},
		beacons:    beaconSchedule{every: beaconFast},
		flooder:    newFlooder(layer, c.ID, db),
		pruner:     pruner{},
		db:         db,
		own:        Advert{ID: c.ID, Epoch: c.Epoch, Profile: c.Profile},
	}
	r.db.put(r.own, cbor.Encode(r.own), time.Now())
	r.redraw()
	layer.HandleBeacons(r.onBeacon)
	layer.Handle(sublayer.KindMap, r.onMapFrame)
	return r
}

// Map returns the latest map.
func (r *Router) Map() *Map { return r.current.Load() }

// Neighbours returns the working links, in order of id.
func (r *Router) Neighbours() []Neighbour {
	r.mu.Lock()
	defer r.mu.Unlock()
	return r.neighbours.list()
}

// Interfaces returns the indexes of the mesh interfaces, in order.
func (r *Router) Interfaces() []int {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Sorted(maps.Keys(r.neighbours.radios))
}

// SetRadios replaces the set of mesh interfaces.
func (r *Router) SetRadios(radios []Radio) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if anyNew := r.neighbours.setRadios(radios); anyNew {
		r.hurry(time.Now())
	}
}

// SetPaths replaces what is known of the links' paths. A link on the interface
// sublayer.Routed stays off the map until it has one.
func (r *Router) SetPaths(paths map[sublayer.LinkID]Path) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if changed := r.neighbours.setPaths(paths); changed {
		r.wake.Notify()
	}
}

// SetAddresses sets those in the router's advert, up to MaxAddresses.
func (r *Router) SetAddresses(addrs []netip.Addr) {
	addrs = addrs[:min(len(addrs), MaxAddresses)]
	r.mu.Lock()
	defer r.mu.Unlock()
	if !slices.Equal(addrs, r.own.Addresses) {
		r.own.Addresses, r.ownChanged = slices.Clone(addrs), true
		r.wake.Notify()
	}
}

// UpdateProfile lets change alter what the router says about itself.
func (r *Router) UpdateProfile(change func(*Profile)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.own.Profile
	change(&p)
	if !reflect.DeepEqual(p, r.own.Profile) {
		r.own.Profile, r.ownChanged = p, true
		r.wake.Notify()
	}
}

// Run beacons and floods until ctx ends.
func (r *Router) Run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		var stopped error
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-r.wake:
			stopped = task.Sleep(ctx, gatherFor)
		case <-r.layer.LinksChanged():
			stopped = task.Sleep(ctx, gatherFor)
		}
		if stopped != nil {
			return
		}
		timer.Reset(time.Until(r.step(time.Now())))
	}
}

// step does all that is due, and returns when to call it again.
func (r *Router) step(now time.Time) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.neighbours.survey(r.Map(), &r.own, now, r.flooder.summarise)
	r.advertise(now)
	if r.mapChanged {
		r.redraw()
	}
	r.flooder.flush()
	r.beacon(now)
	if now.Sub(r.swept) >= sweepEvery {
		r.swept = now
		r.db.forget(r.Map(), now)
	}
	if retry := r.advertised.Add(advertEvery); r.ownChanged && retry.Before(r.beacons.next) {
		return retry
	}
	return r.beacons.next
}

// advertise brings our own advert up to date with the neighbours, and floods any change.
func (r *Router) advertise(now time.Time) {
	m, ratio := r.Map(), farOff
	if now.Sub(r.advertised) > max(correctAfter, correctPerRouter*time.Duration(len(m.routers))) {
		ratio = littleOff
	}
	edges := settle(&r.own, r.neighbours.edges(), ratio)
	edges = r.own.fit(r.pruner.prune(m, edges))
	if !slices.Equal(edges, r.own.Edges) {
		r.own.Edges, r.ownChanged = edges, true
	}
	if !r.ownChanged || now.Sub(r.advertised) < advertEvery {
		return
	}
	r.own.Seq++
	r.ownChanged, r.advertised = false, now
	r.db[r.own.ID] = &entry{Advert: r.own, raw: cbor.Encode(r.own), reachable: now}
	r.spread(r.own.ID)
}

// spread queues a router's new advert for every neighbour that the map needs.
func (r *Router) spread(id sublayer.RouterID) {
	r.mapChanged = true
	for _, n := range r.neighbours.byLink {
		if n.wantedBy(&r.own) {
			r.flooder.queue(n.Router, id)
		}
	}
}

// redraw makes a new map from the database.
func (r *Router) redraw() {
	m := r.db.draw(r.own.ID)
	r.digest, r.mapChanged = m.digest(), false
	clear(r.pruner)
	if old := r.current.Swap(m); old != nil {
		close(old.outdated)
	}
}

// beacon sends the beacons that are due. Routed links that we do not want get none, so
// they fall silent and are dropped.
func (r *Router) beacon(now time.Time) {
	if !r.beacons.take(now) {
		return
	}
	r.layer.SendBeacon(binary.BigEndian.AppendUint64(nil, r.digest))
	seq, due := r.beacons.takeRouted(now)
	if !due {
		return
	}
	for _, n := range r.neighbours.byLink {
		if n.Interface == sublayer.Routed && n.wantedBy(&r.own) {
			r.layer.SendBeaconTo(n.Remote(), seq, binary.BigEndian.AppendUint64(nil, r.digest))
		}
	}
}

func (r *Router) hurry(now time.Time) {
	if r.beacons.hurry(now) {
		r.wake.Notify()
	}
}

func (r *Router) onBeacon(b sublayer.Beacon) {
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	n := r.neighbours.byLink[b.From]
	if n == nil || n.Epoch != b.Epoch {
		if b.From.Interface != sublayer.Routed {
			r.hurry(now) // a newcomer greets us when it hears us
		}
		return
	}
	if len(b.Body) < 8 || !n.loss.hear(b.Seq) {
		return
	}
	n.heard = now
	if binary.BigEndian.Uint64(b.Body) == r.digest {
		n.agreed = now
	} else if now.Sub(n.agreed) > disagreeFor && n.wantedBy(&r.own) {
		n.agreed = now
		r.flooder.summarise(n.Router)
	}
}

func (r *Router) onMapFrame(f *sublayer.Frame) (forward bool) {
	from := f.Transmitter()
	var msg mapMessage
	if err := cbor.Decode(f.Body, &msg); err != nil {
		r.log.Debug("dropped a map message", "from", from, "error", err)
		return false
	}
	now := time.Now()
	r.mu.Lock()
	defer r.mu.Unlock()
	for _, raw := range msg.Adverts {
		a, err := decodeAdvert(raw)
		if err != nil {
			r.log.Debug("dropped an advert", "from", from, "error", err)
			continue
		}
		r.learn(a, raw, from, now)
	}
	if msg.Summary != nil {
		for _, id := range r.Map().newsFor(msg.Summary) {
			r.flooder.queue(from, id)
		}
	}
	r.wake.Notify()
	return false
}

// learn takes an advert that a neighbour sent.
func (r *Router) learn(a Advert, raw []byte, from sublayer.RouterID, now time.Time) {
	known := r.db[a.ID]
	switch {
	case known != nil && known.version().after(a.version()):
		r.flooder.queue(from, a.ID) // the neighbour is behind
		return
	case a.ID == r.own.ID:
		// The mesh remembers us from before a restart. Our next advert must be numbered
		// after that one, or it would be ignored.
		if a.version() != known.version() {
			r.own.Seq, r.ownChanged = a.Seq, true
		}
	case r.db.put(a, raw, now):
		r.spread(a.ID)
	}
	r.flooder.cancel(from, a.ID)
}
