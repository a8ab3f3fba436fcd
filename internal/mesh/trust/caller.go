package trust

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// SlowCall is how long a call may take before its route is probed.
	SlowCall = 450 * time.Millisecond
	// callTimeout bounds a call to a router that the map still shows.
	callTimeout = 4 * time.Second
)

// A Caller makes calls that ought to be answered at once. A slow answer may be the
// first sign of a faulty relay, so the route of such a call is probed.
type Caller struct {
	endpoint *rpc.Endpoint
	meshMap  func() *routing.Map
	scores   *Scores
}

// NewCaller returns a Caller that reports slow routes to scores.
func NewCaller(e *rpc.Endpoint, meshMap func() *routing.Map, scores *Scores) *Caller {
	return &Caller{endpoint: e, meshMap: meshMap, scores: scores}
}

// Call makes a call through c, and gives up after a few seconds.
func Call[Request, Reply any](ctx context.Context, c *Caller, m rpc.Method[Request, Reply], to sublayer.RouterID, r Request) (Reply, error) {
	ctx, cancel := context.WithTimeout(ctx, callTimeout)
	defer cancel()
	if to != c.meshMap().Self() {
		slow := time.AfterFunc(SlowCall, func() { c.scores.DoubtRouteTo(to, c.meshMap()) })
		defer slow.Stop()
	}
	return m.Call(ctx, c.endpoint, to, r)
}
