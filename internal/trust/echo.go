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
	select {
	case p.volleys[f.Route.String()] <- bytes.Equal(f.Body, p.body):
	default:
	}
	return false
}

// echo reports whether a route from this router carries frames out and back,
// unchanged and in time.
func (p *Prober) echo(ctx context.Context, out sublayer.Route) bool {
	loop := slices.Concat(out, out.Reversed()[1:])
	volley := make(chan bool, volleySize)
	p.mu.Lock()
	p.volleys[loop.String()] = volley
	p.mu.Unlock()
	defer func() {
		p.mu.Lock()
		defer p.mu.Unlock()
		delete(p.volleys, loop.String())
	}()

	m, wait := p.Map(), patience
	for i := range loop.Hops() {
		l, _ := m.Link(loop[i], loop[i+1]) // one that has gone costs nothing
		wait += airtimes * min(l.Cost, patience/airtimes)
	}
	for range volleySize {
		// One that cannot be sent is lost like any other.
		_ = p.Layer.Send(&sublayer.Frame{Kind: KindEcho, Route: loop, Body: p.body})
	}
	late := time.After(wait)
	for back := range volleySize {
		select {
		case intact := <-volley:
			if !intact {
				return false
			}
		case <-late:
			return back == volleySize-1
		case <-ctx.Done():
			return false
		}
	}
	return true
}

// echoBody is the same for all of a Prober's echoes, so that a straggler from an
// earlier volley does not look spoilt.
func echoBody() []byte {
	body := make([]byte, echoSize)
	_, _ = rand.Read(body) // it never fails
	return body
}
