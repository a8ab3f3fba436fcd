package trust

import (
	"bytes"
	"context"
	"crypto/rand"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// KindEcho is a frame whose route leads out and back. No router answers it, so it
// tests just what a transfer needs: that each one forwards.
const KindEcho sublayer.Kind = 24

const (
	// maxEchoHops is the farthest that a route can turn back.
	maxEchoHops = sublayer.MaxHops / 2
	// A volley is this many echoes of this size. It may lose one, and spoil none.
	volleySize, echoSize = 4, 512
	// An echo is late after patience, and this many times its route's airtime.
	patience, airtimes = 700 * time.Millisecond, 20
)

func (p *Prober) onEcho(f *sublayer.Frame) (forward bool) {
	if !f.Arrived() {
		return true
	}
	p.mu.Lock()
	defer p.mu.Unlock()
	// The route names the volley, since the body may be spoilt.
	if v := p.volleys[f.Route.String()]; v != nil && !v.spoilt && v.intact < volleySize {
		if v.spoilt = !bytes.Equal(f.Body, p.body); !v.spoilt {
			v.intact++
		}
		if v.spoilt || v.intact == volleySize {
			close(v.over)
		}
	}
	return false
}

// A volley is echoes on their way out along a route from this router, and back.
type volley struct {
	loop sublayer.Route
	// over is closed once all are back, or one is spoilt.
	over chan struct{}
	// Guarded by the Prober's lock.
	intact int
	spoilt bool
}

// launch sends a volley, which is listened for until forget is called.
func (p *Prober) launch(out sublayer.Route) *volley {
	v := &volley{loop: slices.Concat(out, out.Reversed()[1:]), over: make(chan struct{})}
	p.mu.Lock()
	p.volleys[v.loop.String()] = v
	p.mu.Unlock()
	for range volleySize {
		// One that cannot be sent is lost like any other.
		_ = p.Layer.Send(&sublayer.Frame{Kind: KindEcho, Route: v.loop, Body: p.body})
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
	return !v.spoilt && v.intact >= volleySize-1
}

// await reports whether a volley comes back unchanged, and no more than slack late.
func (p *Prober) await(ctx context.Context, v *volley, slack time.Duration) bool {
	m, wait := p.Map(), patience+slack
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
// earlier volley does not look spoilt.
func echoBody() []byte {
	body := make([]byte, echoSize)
	_, _ = rand.Read(body) // it never fails
	return body
}
