package trust

import (
	"bytes"
	"context"
	"crypto/rand"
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

// KindEcho is a frame whose route leads out and back. No router answers it, so it
// tests just what a transfer needs: that each one forwards.
const KindEcho sublayer.Kind = 24

const (
	// maxEchoHops is the farthest that a route can turn back.
	maxEchoHops = sublayer.MaxHops / 2
	// A volley is this many echoes of this size. It may lose one, but none may be corrupt.
	volleySize, echoSize = 4, 512
	// An echo is late after the sum of patience and airtimes times its route's airtime.
	patience, airtimes = 700 * time.Millisecond, 20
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
	layer    *sublayer.Layer
	meshMap  func() *routing.Map
	scores   *Scores
	complain func(context.Context, sublayer.RouterID)
	log      *slog.Logger
	body     []byte // of every echo

	mu      sync.Mutex
	volleys map[string]*volley // by route
}

// NewProber returns a Prober that handles c.Layer's echoes.
func NewProber(c Config) *Prober {
	p := &Prober{
		layer: c.Layer, meshMap: c.Map, scores: c.Scores, complain: c.Complain, log: c.Log,
		body: echoBody(), volleys: map[string]*volley{},
	}
	c.Layer.Handle(KindEcho, p.onEcho)
	return p
}

// Run probes until ctx ends.
func (p *Prober) Run(ctx context.Context) {
	review := time.NewTicker(reviewEvery)
	defer review.Stop()
	doubts, rest := p.scores.doubts, shortRest
	var rested <-chan time.Time
	for {
		select {
		case <-ctx.Done():
			return
		case <-rested:
			doubts = p.scores.doubts
		case route := <-doubts:
			if _, found := p.examine(ctx, route); found {
				rest = shortRest
			} else {
				rest = min(2*rest, longRest)
			}
			doubts, rested = nil, time.After(rest)
		case <-review.C:
			for _, id := range p.scores.due(time.Now()) {
				p.review(ctx, id)
			}
		}
	}
}

// review gives a distrusted router its chance to recover.
func (p *Prober) review(ctx context.Context, id sublayer.RouterID) {
	m := p.scores.Avoiding(p.meshMap())
	// A router that has left the map has no route to probe, and passes too, so that it
	// is forgotten in time.
	outcome := (*standing).pass
	switch culprit, found := p.examine(ctx, m.Route(m.Self(), id)); {
	case found && culprit == id:
		if slices.Contains(p.scores.Confirmed(), id) {
			p.complain(ctx, id)
		}
		return
	case found:
		outcome = (*standing).backOff // the echo never reached it
	}
	p.scores.update([]sublayer.RouterID{id}, outcome)
}

// examine probes a route from this router, and moves its blame to the culprit.
func (p *Prober) examine(ctx context.Context, route sublayer.Route) (culprit sublayer.RouterID, found bool) {
	at := p.locate(ctx, route[:min(len(route), maxEchoHops+1)])
	if at == 0 || ctx.Err() != nil {
		return 0, false
	}
	culprit = route[at]
	p.log.Debug("a router failed its echo", "router", culprit, "route", route)
	p.scores.update(route[at:at+1], (*standing).fail)
	p.scores.update(route[1:], (*standing).clearBlame)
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
			if p.passed(whole) {
				return 0 // the echoes along the whole route were only late
			}
			if at == 1 && p.ownFault(ctx, route[1]) {
				return 0
			}
			return at
		}
		slack = min(2*time.Since(began), maxSlack)
	}
	return 0
}

// ownFault reports whether echoes off other neighbours fail as well.
func (p *Prober) ownFault(ctx context.Context, accused sublayer.RouterID) bool {
	m := p.meshMap()
	others := slices.DeleteFunc(slices.Clone(m.Links(m.Self())), func(l routing.Link) bool { return l.To == accused })
	return len(others) > 0 && !slices.ContainsFunc(others[:min(len(others), witnesses)], func(l routing.Link) bool {
		return p.await(ctx, p.launch(sublayer.Route{l.From, l.To}), 0)
	})
}

func (p *Prober) onEcho(f *sublayer.Frame) (forward bool) {
	if !f.Arrived() {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// The route names the volley, since the body may be corrupt.
	v := p.volleys[f.Route.String()]
	if v == nil || v.finished() {
		return false
	}
	if bytes.Equal(f.Body, p.body) {
		v.intact++
	} else {
		v.corrupt = true
	}
	if v.finished() {
		close(v.over)
	}
	return false
}

// A volley is echoes on their way out along a route from this router, and back.
type volley struct {
	loop sublayer.Route
	// over is closed once all are back, or one is corrupt.
	over chan struct{}
	// Guarded by the Prober's lock.
	intact  int
	corrupt bool
}

func (v *volley) finished() bool { return v.corrupt || v.intact == volleySize }

// launch sends a volley, which is listened for until forget is called.
func (p *Prober) launch(out sublayer.Route) *volley {
	v := &volley{loop: slices.Concat(out, out.Reversed()[1:]), over: make(chan struct{})}
	p.mu.Lock()
	p.volleys[v.loop.String()] = v
	p.mu.Unlock()
	for range volleySize {
		// One that cannot be sent is lost like any other.
		_ = p.layer.Send(&sublayer.Frame{Kind: KindEcho, Route: v.loop, Body: p.body})
	}
	return v
}

func (p *Prober) forget() {
	p.mu.Lock()
	defer p.mu.Unlock()
	clear(p.volleys)
}

func (p *Prober) passed(v *volley) bool {
	p.mu.Lock()
	defer p.mu.Unlock()
	return !v.corrupt && v.intact >= volleySize-1
}

// await reports whether a volley comes back unchanged, and no more than slack late.
func (p *Prober) await(ctx context.Context, v *volley, slack time.Duration) bool {
	m, wait := p.meshMap(), patience+slack
	for i := range v.loop.Hops() {
		l, _ := m.Link(v.loop[i], v.loop[i+1]) // one that has gone costs nothing
		wait += airtimes * min(l.Cost, patience/airtimes)
	}
	select {
	case <-v.over:
	case <-time.After(wait):
	case <-ctx.Done():
	}
	return p.passed(v)
}

// echoBody is the same for all of a Prober's echoes, so that a straggler from an
// earlier volley does not look corrupt.
func echoBody() []byte {
	body := make([]byte, echoSize)
	_, _ = rand.Read(body) // it never fails
	return body
}
