package directory

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// A place is claimed or given up once it has been so for this many looks. Each
	// claim is flooded, and routers that start together are all heads at first.
	lookEvery, claimAfter = time.Second, 3
	// judgedWithin is the hops to the farthest router that a head may list.
	judgedWithin = 4
)

// serve keeps this router's profile true to its place in the overlay, until ctx
// ends.
func (d *Directory) serve(ctx context.Context) {
	looks := time.NewTicker(lookEvery)
	defer looks.Stop()
	var claim sublayer.RouterID
	for same := 0; ; {
		select {
		case <-ctx.Done():
			return
		case <-looks.C:
		}
		m, o := d.Overlay()
		d.Trust.Avoiding(m) // so that Trusted follows the map
		if now := o.Claim(m.Self()); now != claim {
			claim, same = now, 0
		}
		same = min(same+1, claimAfter)
		distrusts := d.verdicts(m, claim != 0)
		d.UpdateProfile(func(p *routing.Profile) {
			if p.Distrusts = distrusts; same == claimAfter {
				p.Head = claim
			}
		})
	}
}

// verdicts returns the routers nearby that a head or deputy has found at fault.
// Another router holds to those that it has listed, until they recover.
func (d *Directory) verdicts(m *routing.Map, judging bool) (ids []sublayer.RouterID) {
	self, _ := m.Router(m.Self())
	for _, id := range d.Trust.Confirmed() {
		hops, _, ok := m.Distance(m.Self(), id)
		if ok && len(ids) < overlay.MaxDistrusts && (judging && hops <= judgedWithin || slices.Contains(self.Profile.Distrusts, id)) {
			ids = append(ids, id)
		}
	}
	return ids
}

// complain tells a faulty router's head, unless the map already shows the fault.
func (d *Directory) complain(ctx context.Context, id sublayer.RouterID) {
	m, o := d.Overlay()
	if judge := o.Judge(id); judge != id && !overlay.Distrusted(m)[id] {
		if _, err := call(ctx, d, complainCall, judge, id); err != nil {
			d.Log.Debug("a head missed a complaint", "about", id, "error", err)
		}
	}
}

// onComplaint takes nobody's word: the head probes the router itself.
func (d *Directory) onComplaint(_ context.Context, _, accused sublayer.RouterID) (struct{}, error) {
	d.doubt(accused)
	return struct{}{}, nil
}

// doubt has the route of calls to a router probed.
func (d *Directory) doubt(id sublayer.RouterID) {
	m := d.Trust.Avoiding(d.Map())
	d.Trust.Doubt(m.Route(m.Self(), id).Reversed())
}
