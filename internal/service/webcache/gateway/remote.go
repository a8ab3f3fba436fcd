package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net"
	"net/http"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxTries is how many gateways are asked before the origin counts as out of reach.
const maxTries = 2

// Forward has the nearest gateway answer an Ask. Another router is told only the
// public part of its header. If no gateway answers, this router fetches by itself.
func (g *Gateway) Forward(ctx context.Context, key string, ask Ask, public http.Header) Result {
	var failed *Result
	for _, router := range g.choose(ctx, key) {
		result, err := g.call(ctx, router, ask, public)
		switch {
		case err != nil:
			g.Log.Debug("a gateway did not answer", "router", router, "error", err)
		case result.Outcome < Unreachable:
			return result
		default:
			failed = &result
		}
	}
	if failed != nil {
		return *failed
	}
	return g.Fetch(ctx, ask)
}

// choose returns the gateways to try, in order. Where there are several, the key's
// keeper sends all who ask at one time to the same one.
func (g *Gateway) choose(ctx context.Context, key string) []sublayer.RouterID {
	m := g.Map()
	var gateways []sublayer.RouterID
	for _, r := range m.Routers() {
		if r.Profile.Gateway && g.Index.Trusts(r.Profile.PublicKey) {
			gateways = append(gateways, r.ID)
		}
	}
	cost := func(id sublayer.RouterID) time.Duration {
		_, cost, _ := m.Distance(m.Self(), id)
		return cost
	}
	slices.SortStableFunc(gateways, func(a, b sublayer.RouterID) int { return cmp.Compare(cost(a), cost(b)) })
	if len(gateways) > 1 {
		ctx, cancel := context.WithTimeout(ctx, claimTimeout)
		defer cancel()
		first, err := claimCall.Call(ctx, g.Index.Endpoint, g.Directory.Keeper(directory.Position(key)), claim{key, gateways[0]})
		if i := slices.Index(gateways, first); err == nil && i > 0 {
			gateways = slices.Insert(slices.Delete(gateways, i, i+1), 0, first)
		}
	}
	return gateways[:min(len(gateways), maxTries)]
}

type claimed struct {
	gateway sublayer.RouterID
	at      time.Time
}

func (g *Gateway) onClaim(_ context.Context, _ sublayer.RouterID, c claim) (sublayer.RouterID, error) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if first, ok := g.claims.Get(c.Key); ok && time.Since(first.at) < claimFor {
		return first.gateway, nil
	}
	g.claims.Put(c.Key, claimed{c.Gateway, time.Now()}, 1+len(c.Key)/64)
	return c.Gateway, nil
}

func (g *Gateway) call(ctx context.Context, router sublayer.RouterID, ask Ask, public http.Header) (Result, error) {
	if router == g.Map().Self() {
		return g.Fetch(ctx, ask), nil
	}
	ctx, cancel := context.WithTimeout(ctx, origin.HeaderTimeout+2*mergeFor)
	defer cancel()
	ask.Header = index.Header(public)
	r, err := fetchCall.Call(ctx, g.Index.Endpoint, router, ask)
	if err != nil {
		return Result{}, err
	}
	g.Index.Heard(router, r.Now)
	result := Result{Outcome: r.Outcome, Router: router, Status: r.Status}
	if r.Outcome > Pass {
		result.Err = fmt.Errorf("at the gateway %v: %.300s", router, r.Reason)
	}
	if r.Outcome >= Pass {
		return result, nil
	}
	if _, err := r.Record.Open(); err != nil {
		return Result{}, err
	}
	e, err := index.Decode(r.Record)
	if err != nil || e.Withdrawn || string(e.URL) != string(ask.URL) || !g.Index.Trusts(e.Signer) {
		return Result{}, errors.New("its record is not a trusted one for the URL")
	}
	g.Index.Learn(r.Record)
	result.Entry = e
	return result, nil
}

func (g *Gateway) onFetch(ctx context.Context, from sublayer.RouterID, ask Ask) (reply, error) {
	if !g.Open.Load() {
		return reply{}, errors.New("the router is not a gateway")
	}
	if len(ask.URL) > index.MaxURL || len(ask.Known) > 2 {
		return reply{}, errors.New("the URL is too long, or comes with too many records")
	}
	for _, s := range ask.Known {
		if _, err := s.Open(); err == nil {
			g.Index.Learn(s)
		}
	}
	result := g.fetch(ctx, ask, from)
	result.Close()
	r := reply{Outcome: result.Outcome, Status: result.Status, Now: g.Index.Now()}
	if dns, ok := errors.AsType[*net.DNSError](result.Err); ok && dns.IsNotFound {
		r.Outcome = Pass // the name may be one that only the asker's network knows
	} else if result.Err != nil {
		r.Reason = []byte(result.Err.Error())
	} else if result.Entry != nil {
		r.Record = result.Entry.Signed
	}
	return r, nil
}
