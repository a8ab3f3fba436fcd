// Package head does a router's duties in the overlay, most of which fall to the
// head of a cluster.
//
// A head or deputy announces its place in its profile, so that it keeps the place
// when the map changes. It is also the judge of the routers near it. Any router
// that finds another at fault complains to the judge, which probes the accused
// itself and lists it in its profile if the fault is real. The whole mesh then
// routes around it.
//
// Every router runs Duties, since any may become a head.
package head

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const complainCall = rpc.Method[sublayer.RouterID, struct{}](rpc.Complain)

const (
	// checkEvery is how often a router looks up its place in the overlay.
	checkEvery = time.Second
	// announceAfter is how many checks in a row must agree before a change of place
	// is announced. Each change is flooded to the whole mesh, and routers that start
	// together are all heads at first.
	announceAfter = 3
	// judgedWithin is the hops to the farthest router that a judge may list.
	judgedWithin = 4
)

// Config is what Duties need.
type Config struct {
	Endpoint *rpc.Endpoint
	// Overlay returns the latest map and its clusters.
	Overlay func() (*routing.Map, *overlay.Overlay)
	// UpdateProfile changes what this router says about itself on the map.
	UpdateProfile func(func(*routing.Profile))
	Scores        *trust.Scores
	// Caller carries this router's complaints.
	Caller *trust.Caller
	Log    *slog.Logger
}

// Duties keep a router's profile up to date, and make and hear complaints.
type Duties struct {
	overlay       func() (*routing.Map, *overlay.Overlay)
	updateProfile func(func(*routing.Profile))
	scores        *trust.Scores
	caller        *trust.Caller
	log           *slog.Logger

	// Only Run uses these.
	head   sublayer.RouterID // what the last check found for the profile's Head
	checks int               // how many in a row found it, up to announceAfter
}

// New returns Duties that hear complaints on c.Endpoint.
func New(c Config) *Duties {
	d := &Duties{overlay: c.Overlay, updateProfile: c.UpdateProfile, scores: c.Scores, caller: c.Caller, log: c.Log}
	complainCall.Handle(c.Endpoint, d.onComplaint)
	return d
}

// Run keeps the profile true to the router's place in the overlay, until ctx ends.
func (d *Duties) Run(ctx context.Context) {
	task.Every(ctx, checkEvery, d.check)
}

func (d *Duties) check() {
	m, o := d.overlay()
	d.scores.Avoiding(m) // Scores.Trusted goes by the last map that it was shown
	if head := o.ProfileHead(m.Self()); head != d.head {
		d.head, d.checks = head, 0
	}
	d.checks = min(d.checks+1, announceAfter)
	distrusts := d.distrusts(m)
	d.updateProfile(func(p *routing.Profile) {
		p.Distrusts = distrusts
		if d.checks == announceAfter {
			p.Head = d.head
		}
	})
}

// distrusts returns the faulty routers to list in the profile. Only a head or deputy
// adds to the list, but one that loses its place keeps those that it has listed until
// they recover.
func (d *Duties) distrusts(m *routing.Map) (ids []sublayer.RouterID) {
	self, _ := m.Router(m.Self())
	for _, id := range d.scores.Confirmed() {
		hops, _, reachable := m.Distance(m.Self(), id)
		if !reachable || len(ids) == overlay.MaxDistrusts {
			continue
		}
		judges := d.head != 0 && hops <= judgedWithin
		if judges || slices.Contains(self.Profile.Distrusts, id) {
			ids = append(ids, id)
		}
	}
	return ids
}

// Complain tells a faulty router's judge, unless the map already shows the fault.
func (d *Duties) Complain(ctx context.Context, accused sublayer.RouterID) {
	m, o := d.overlay()
	judge := o.Judge(accused)
	if judge == accused || overlay.Distrusted(m)[accused] {
		return
	}
	if _, err := trust.Call(ctx, d.caller, complainCall, judge, accused); err != nil {
		d.log.Debug("a head missed a complaint", "about", accused, "error", err)
	}
}

// onComplaint only starts a probe. If a complaint were taken as proof, one faulty
// member could have any router distrusted.
func (d *Duties) onComplaint(_ context.Context, _, accused sublayer.RouterID) (struct{}, error) {
	m, _ := d.overlay()
	d.scores.DoubtRouteTo(accused, m)
	return struct{}{}, nil
}
