package trust

import (
	"context"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// A probe that finds no fault doubles the rest before the next, so that a mesh
	// that is merely busy is not made busier.
	shortRest, longRest = 250 * time.Millisecond, 4 * time.Second
	// reviewEvery is how often distrusted routers' waits are looked at.
	reviewEvery = time.Second
	// witnesses is how many other neighbours are tried before one is blamed.
	witnesses = 2
	// maxSlack is the most time that an echo gains because the one before was slow.
	maxSlack = 4 * time.Second
)

// Config is what a Prober needs.
type Config struct {
	Layer  *sublayer.Layer
	Map    func() *routing.Map
	Scores *Scores
	// Complain is told each time that a router's fault is confirmed.
	Complain func(context.Context, sublayer.RouterID)
	Log      *slog.Logger
}

// A Prober tests doubted routes and distrusted routers by echo, one at a time. It
// sends nothing while there are none.
type Prober struct {
	Config
	body []byte

	mu      sync.Mutex
	volleys map[string]*volley // by route
}

// NewProber returns a Prober that handles c.Layer's echoes.
func NewProber(c Config) *Prober {
	p := &Prober{Config: c, body: echoBody(), volleys: map[string]*volley{}}
	c.Layer.Handle(KindEcho, p.onEcho)
	return p
}

// Run probes until ctx ends.
func (p *Prober) Run(ctx context.Context) {
	review := time.NewTicker(reviewEvery)
	defer review.Stop()
	doubts, rest := p.Scores.doubts, shortRest
	var rested <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-rested:
			doubts = p.Scores.doubts
		case route := <-doubts:
			if _, found := p.examine(ctx, route); found {
				rest = shortRest
			} else {
				rest = min(2*rest, longRest)
			}
			doubts, rested = nil, time.After(rest)
		case <-review.C:
			for _, id := range p.Scores.due(time.Now()) {
				p.review(ctx, id)
			}
		}
	}
}

// review gives a distrusted router its chance to recover.
func (p *Prober) review(ctx context.Context, id sublayer.RouterID) {
	m := p.Scores.Avoiding(p.Map())
	verdict := (*standing).pass // as does one that has left the map, in time
	switch culprit, found := p.examine(ctx, m.Route(m.Self(), id)); {
	case found && culprit == id:
		if slices.Contains(p.Scores.Confirmed(), id) {
			p.Complain(ctx, id)
		}
		return
	case found:
		verdict = (*standing).backOff // the echo never reached it
	}
	p.Scores.update([]sublayer.RouterID{id}, verdict)
}

// examine probes a route from this router, and moves its blame to the culprit.
func (p *Prober) examine(ctx context.Context, route sublayer.Route) (culprit sublayer.RouterID, found bool) {
	at := p.locate(ctx, route[:min(len(route), maxEchoHops+1)])
	if at == 0 || ctx.Err() != nil {
		return 0, false
	}
	culprit = route[at]
	p.Log.Debug("a router failed its echo", "router", culprit, "route", route)
	p.Scores.update(route[at:at+1], (*standing).convict)
	p.Scores.update(route[1:], (*standing).pardon)
	return culprit, true
}

// locate returns the index of the first router that fails its echo, or 0.
//
// Echoes are late on a busy mesh too, where many routers then probe at once. So it
// goes out a hop at a time, at the pace at which echoes return, and stops if the
// first ones turn up after all.
func (p *Prober) locate(ctx context.Context, route sublayer.Route) int {
	if route.Hops() == 0 {
		return 0
	}
	defer p.forget()
	whole := p.launch(route)
	p.await(ctx, whole, 0)
	var slack time.Duration
	for at := 1; at < len(route) && !p.passed(whole); at++ {
		began := time.Now()
		if !p.await(ctx, p.launch(route[:at+1]), slack) {
			if p.passed(whole) || at == 1 && p.ownFault(ctx, route[1]) {
				break
			}
			return at
		}
		slack = min(2*time.Since(began), maxSlack)
	}
	return 0
}

// ownFault reports whether echoes off other neighbours fail as well.
func (p *Prober) ownFault(ctx context.Context, accused sublayer.RouterID) bool {
	m := p.Map()
	others := slices.DeleteFunc(slices.Clone(m.Links(m.Self())), func(l routing.Link) bool { return l.To == accused })
	return len(others) > 0 && !slices.ContainsFunc(others[:min(len(others), witnesses)], func(l routing.Link) bool {
		return p.await(ctx, p.launch(sublayer.Route{l.From, l.To}), 0)
	})
}
