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

// A forwarder sends this router's Asks to a gateway, and checks what comes back.
type forwarder struct {
	endpoint  *rpc.Endpoint
	meshMap   func() *routing.Map
	keepers   Keepers
	records   Records
	clock     *index.Clock
	fetchHere func(context.Context, Ask) Result
	lines     *lines
	log       *slog.Logger
}

// A turn is one gateway's chance to answer an Ask.
type turn struct {
	gateway sublayer.RouterID
	hurry   bool
}

// forward asks the gateways in turn, until one has an answer. Those that were hurried get
// a second turn at the end, in case their lines are only slow.
func (f *forwarder) forward(ctx context.Context, key string, ask Ask, public http.Header) Result {
	var failure *Result
	var failed []sublayer.RouterID
	turns := f.plan(ctx, key, ask)
	for i := 0; i < len(turns) && ctx.Err() == nil; i++ {
		router := turns[i].gateway
		ask.Hurry = turns[i].hurry
		result, err := f.call(ctx, router, ask, public)
		switch {
		case err != nil:
			f.log.Debug("a gateway did not answer", "router", router, "error", err)
		case result.Outcome < Unreachable:
			if result.Status != 0 {
				f.lines.reached(router, failed, time.Now())
			}
			return result
		case failure == nil || !failure.Standby:
			failure = &result
		}
		failed = append(failed, router)
		if result.Hurried && ask.Hurry {
			turns = append(turns, turn{gateway: router})
		}
	}
	switch {
	case failure != nil:
		return *failure
	case ctx.Err() != nil:
		return Failure(ctx.Err())
	}
	ask.Hurry = false
	return f.fetchHere(ctx, ask)
}

// plan returns every gateway's first turn. Only the last that is likely to work is not hurried.
func (f *forwarder) plan(ctx context.Context, key string, ask Ask) (turns []turn) {
	first, last := f.lines.sort(f.gateways(), time.Now())
	if len(first) == 0 {
		return nil
	}
	if len(first)+len(last) > 1 {
		preferred := f.prefer(ctx, key, ask, first[0])
		if i := slices.Index(first, preferred); i > 0 {
			first = slices.Concat(first[i:i+1], first[:i], first[i+1:])
		} else if i := slices.Index(last, preferred); i >= 0 && f.lines.try(preferred, first[0], time.Now()) {
			first, last = slices.Insert(first, 0, preferred), slices.Delete(last, i, i+1)
		}
	}
	for i, id := range slices.Concat(first, last) {
		turns = append(turns, turn{gateway: id, hurry: i != len(first)-1})
	}
	return turns
}

// prefer returns the gateway to ask first. Only the one that began a file can add to the
// part that is held. Otherwise the key's keeper sends all who ask at one time to the same one.
func (f *forwarder) prefer(ctx context.Context, key string, ask Ask, nearest sublayer.RouterID) sublayer.RouterID {
	for _, s := range ask.Known {
		if e, err := index.Decode(s); err == nil && e.Resumable() && e.File.Short() == ask.Part {
			return e.Gateway()
		}
	}
	ctx, cancel := context.WithTimeout(ctx, assignTimeout)
	defer cancel()
	assigned, err := assignCall.Call(ctx, f.endpoint, f.keepers.Keeper(directory.Position(key)), proposal{key, nearest})
	if err != nil {
		return nearest
	}
	return assigned
}

// gateways returns those that this router trusts, the nearest first.
func (f *forwarder) gateways() []sublayer.RouterID {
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
	return gateways
}

// call asks one gateway. An error is the gateway's own: that of an origin is in the Result.
func (f *forwarder) call(ctx context.Context, router sublayer.RouterID, ask Ask, public http.Header) (Result, error) {
	if router == f.meshMap().Self() {
		return f.fetchHere(ctx, ask), nil
	}
	ctx, cancel := context.WithTimeout(ctx, origin.HeaderTimeout+2*mergeFor)
	defer cancel()
	ask.Header, ask.Resumes = index.Header(public), true
	r, err := fetchCall.Call(ctx, f.endpoint, router, ask)
	if err != nil {
		return Result{}, err
	}
	f.clock.Heard(router, r.Now)
	result := Result{Outcome: r.Outcome, Router: router, Status: r.Status, Notes: r.Notes}
	if r.Outcome > Pass {
		result.Err = fmt.Errorf("at the gateway %v: %.300s", router, r.Reason)
	}
	if r.Outcome >= Pass && !r.Standby {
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
	if r.Outcome < Pass {
		result.Entry = e
	}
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
