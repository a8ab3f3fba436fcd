package routing

import (
	"context"
	"encoding/binary"
	"log/slog"
	"math/rand/v2"
	"reflect"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/cbor"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Beacons start fast and slow down, as in Trickle (RFC 6206). None is
	// suppressed, since they also measure loss.
	beaconFast, beaconSlow = 62500 * time.Microsecond, time.Second
	// hurryEvery stops a neighbour that cannot hear us from keeping us fast.
	hurryEvery = 5 * time.Second
	// silentFor is how long a neighbour may go unheard before it is pinged.
	silentFor = 3 * beaconSlow
	// disagreeFor is how long a flood is given before maps are compared.
	disagreeFor = 2 * time.Second

	// gather lets changes that come together share frames and one new map.
	gather      = 15 * time.Millisecond
	advertEvery = 250 * time.Millisecond

	// A cost that is far off is advertised at once, and one a little off, in time.
	// All routers hear every correction, so that time grows with the mesh, as the
	// interval between RTCP's reports does (RFC 3550, section 6.2).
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
	wake    chan struct{}

	mu         sync.Mutex
	radios     map[int]Radio
	neighbours map[sublayer.LinkID]*neighbour
	paths      map[sublayer.LinkID]Path
	needless   map[Edge]bool // on the latest map
	db         database
	swept      time.Time
	digest     uint64
	mapChanged bool
	owed       map[sublayer.RouterID]map[sublayer.RouterID]bool // by neighbour

	own        Advert
	ownChanged bool
	advertised time.Time

	beaconEvery time.Duration
	beaconAt    time.Time
	hurried     time.Time
	routedAt    time.Time
	routedSeq   uint32
}

// New returns a Router that handles layer's beacons and map frames.
func New(layer *sublayer.Layer, c Config) *Router {
	r := &Router{
		layer: layer, log: c.Log,
		wake:        make(chan struct{}, 1),
		db:          database{},
		needless:    map[Edge]bool{},
		owed:        map[sublayer.RouterID]map[sublayer.RouterID]bool{},
		own:         Advert{ID: c.ID, Epoch: c.Epoch, Profile: c.Profile},
		beaconEvery: beaconFast,
	}
	r.db.put(r.own, cbor.Encode(r.own), time.Now())
	r.redraw()
	layer.HandleBeacons(r.onBeacon)
	layer.Handle(sublayer.KindMap, r.onMapFrame)
	return r
}

// Map returns the latest map.
func (r *Router) Map() *Map { return r.current.Load() }

// UpdateProfile lets change alter what the router says about itself.
func (r *Router) UpdateProfile(change func(*Profile)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	p := r.own.Profile
	if change(&p); !reflect.DeepEqual(p, r.own.Profile) {
		r.own.Profile, r.ownChanged = p, true
		r.nudge()
	}
}

// Run beacons and floods until ctx ends.
func (r *Router) Run(ctx context.Context) {
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-timer.C:
		case <-r.wake:
			time.Sleep(gather)
		case <-r.layer.LinksChanged():
			time.Sleep(gather)
		}
		timer.Reset(time.Until(r.step(time.Now())))
	}
}

// step does all that is due, and returns when to call it again.
func (r *Router) step(now time.Time) time.Time {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.survey(now)
	r.advertise(now)
	if r.mapChanged {
		r.redraw()
	}
	r.flood()
	if !now.Before(r.beaconAt) {
		r.layer.SendBeacon(binary.BigEndian.AppendUint64(nil, r.digest))
		// Jitter keeps routers that powered up together from colliding for good.
		r.beaconAt = now.Add(r.beaconEvery*3/4 + rand.N(r.beaconEvery/4))
		r.beaconEvery = min(2*r.beaconEvery, beaconSlow)
		r.beaconRouted(now)
	}
	if now.Sub(r.swept) >= sweepEvery {
		r.swept = now
		r.db.forget(r.Map(), now)
	}
	if retry := r.advertised.Add(advertEvery); r.ownChanged && retry.Before(r.beaconAt) {
		return retry
	}
	return r.beaconAt
}

func (r *Router) advertise(now time.Time) {
	ratio := farOff
	if now.Sub(r.advertised) > max(correctAfter, correctPerRouter*time.Duration(len(r.Map().routers))) {
		ratio = littleOff
	}
	if edges := r.own.fit(r.prune(settle(&r.own, r.edges(), ratio))); !slices.Equal(edges, r.own.Edges) {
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

func (r *Router) redraw() {
	m := r.db.draw(r.own.ID)
	r.digest, r.mapChanged = m.digest(), false
	clear(r.needless)
	if old := r.current.Swap(m); old != nil {
		close(old.outdated)
	}
}

func (r *Router) hurry(now time.Time) {
	if now.Sub(r.hurried) >= hurryEvery {
		r.hurried, r.beaconEvery, r.beaconAt = now, beaconFast, now
		r.nudge()
	}
}

func (r *Router) nudge() {
	select {
	case r.wake <- struct{}{}:
	default:
	}
}
