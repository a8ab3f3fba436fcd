package index

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

const clockCall = rpc.Method[struct{}, Stamp](rpc.WebClock)

const (
	clockTimeout = 2 * time.Second
	// askAgainAfter spaces the calls to a router that has booted since a stamp.
	askAgainAfter = time.Minute
	maxReadings   = 256
)

// A Clock tells how old records are. It remembers how other routers' clocks stand to this
// router's, and asks them when it must. It is safe for concurrent use.
type Clock struct {
	endpoint *rpc.Endpoint
	now      func() Stamp
	readings *lru.Map[sublayer.RouterID, reading]
}

// NewClock returns a Clock that also tells other routers its time.
func NewClock(e *rpc.Endpoint, now func() Stamp) *Clock {
	clockCall.Handle(e, func(context.Context, sublayer.RouterID, struct{}) (Stamp, error) { return now(), nil })
	return &Clock{endpoint: e, now: now, readings: lru.New[sublayer.RouterID, reading](maxReadings)}
}

// Now returns this router's time.
func (c *Clock) Now() Stamp { return c.now() }

// Heard notes the time that a router has just told.
func (c *Clock) Heard(router sublayer.RouterID, theirs Stamp) {
	c.readings.Put(router, reading{theirs, c.now()}, 1)
}

// Since returns the time since e was validated, if there is a way to tell. It
// asks e's gateway for the time if it must, which is about once for each gateway.
func (c *Clock) Since(ctx context.Context, e *Entry) (_ time.Duration, known bool) {
	now := c.now()
	r, heard := c.readings.Get(e.Gateway())
	askedLately := heard && now.Uptime-r.ours.Uptime < askAgainAfter.Milliseconds()
	if d, ok := elapsed(e.Validated, now, r); ok || askedLately {
		return d, ok
	}
	ctx, cancel := context.WithTimeout(ctx, clockTimeout)
	defer cancel()
	theirs, err := clockCall.Call(ctx, c.endpoint, e.Gateway(), struct{}{})
	if err != nil {
		return 0, false
	}
	c.Heard(e.Gateway(), theirs)
	now = c.now()
	return elapsed(e.Validated, now, reading{theirs, now})
}

// Stored returns e as it is now. If its age cannot be told, it counts as stale.
func (c *Clock) Stored(ctx context.Context, e *Entry) rules.Stored {
	s := rules.Stored{Header: e.Header(), Age: time.Duration(e.Age) * time.Millisecond, Lifetime: time.Duration(e.Lifetime) * time.Millisecond}
	if since, known := c.Since(ctx, e); known {
		s.Age = min(s.Age+since, rules.Forever)
	} else {
		s.Age, s.MayBeOlder = max(s.Age, s.Lifetime), true
	}
	return s
}
