package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxTries is how many gateways are asked before the origin counts as out of reach.
const maxTries = 2

// A forwarder sends this router's Asks to a gateway, and checks what comes back.
type forwarder struct {
	endpoint  *rpc.Endpoint
	meshMap   func() *routing.Map
	keepers   Keepers
	records   Records
	clock     *index.Clock
	fetchHere func(context.Context, Ask) Result
	log       *slog.Logger
}

func (f *forwarder) forward(ctx context.Context, key string, ask Ask, public http.Header) Result {
	var failed *Result
	for _, router := range f.choose(ctx, key) {
		result, err := f.call(ctx, router, ask, public)
		switch {
		case err != nil:
			f.log.Debug("a gateway did not answer", "router", router, "error", err)
		case result.Outcome < Unreachable:
			return result
		default:
			failed = &result
		}
	}
	if failed != nil {
		return *failed
	}
	return f.fetchHere(ctx, ask)
}

// choose returns the gateways to try, in order. Where there are several, the key's
// keeper sends all who ask at one time to the same one.
func (f *forwarder) choose(ctx context.Context, key string) []sublayer.RouterID {
	m := f.meshMap()
	var gateways []sublayer.RouterID
	for _, r := range m.Routers() {
		if r.Profile.Gateway && f.records.Trusts(r.Profile.PublicKey) {
			gateways = append(gateways, r.ID)
		}
	}
	cost := func(id sublayer.RouterID) time.Duration {
		_, cost, _ := m.Distance(m.Self(), id)
		return cost
	}
	slices.SortStableFunc(gateways, func(a, b sublayer.RouterID) int { return cmp.Compare(cost(a), cost(b)) })
	if len(gateways) > 1 {
		ctx, cancel := context.WithTimeout(ctx, assignTimeout)
		defer cancel()
		assigned, err := assignCall.Call(ctx, f.endpoint, f.keepers.Keeper(directory.Position(key)), proposal{key, gateways[0]})
		if i := slices.Index(gateways, assigned); err == nil && i > 0 {
			gateways = slices.Insert(slices.Delete(gateways, i, i+1), 0, assigned)
		}
	}
	return gateways[:min(len(gateways), maxTries)]
}

// call asks one gateway. An error is the gateway's own: that of an origin is in the Result.
func (f *forwarder) call(ctx context.Context, router sublayer.RouterID, ask Ask, public http.Header) (Result, error) {
	if router == f.meshMap().Self() {
		return f.fetchHere(ctx, ask), nil
	}
	ctx, cancel := context.WithTimeout(ctx, origin.HeaderTimeout+2*mergeFor)
	defer cancel()
	ask.Header = index.Header(public)
	r, err := fetchCall.Call(ctx, f.endpoint, router, ask)
	if err != nil {
		return Result{}, err
	}
	f.clock.Heard(router, r.Now)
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
	if err != nil || e.Withdrawn || string(e.URL) != string(ask.URL) || !f.records.Trusts(e.Signer) {
		return Result{}, errors.New("its record is not a trusted one for the URL")
	}
	f.records.Learn(r.Record)
	result.Entry = e
	return result, nil
}

// An assigner is the keeper's side of choosing a gateway. The first gateway that is
// proposed for a key gets it for assignFor, so that a crowd makes one request in all.
type assigner struct {
	mu       sync.Mutex // makes a look-up and its Put one step
	assigned *lru.Map[string, assignment]
}

type assignment struct {
	gateway sublayer.RouterID
	at      time.Time
}

func newAssigner() *assigner { return &assigner{assigned: lru.New[string, assignment](maxAssignments)} }

func (a *assigner) onAssign(_ context.Context, _ sublayer.RouterID, p proposal) (sublayer.RouterID, error) {
	a.mu.Lock()
	defer a.mu.Unlock()
	if first, ok := a.assigned.Get(p.Key); ok && time.Since(first.at) < assignFor {
		return first.gateway, nil
	}
	a.assigned.Put(p.Key, assignment{p.Gateway, time.Now()}, 1+len(p.Key)/64)
	return p.Gateway, nil
}
