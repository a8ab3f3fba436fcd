package index

import (
	"context"
	"time"

	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

const clockCall = rpc.Method[struct{}, Stamp](rpc.WebClock)

const (
	clockTimeout = 2 * time.Second
	// askAgainAfter spaces the calls to a router that has booted since a stamp.
	askAgainAfter = time.Minute
)

// Heard notes the time that a router has just told.
func (x *Index) Heard(router sublayer.RouterID, theirs Stamp) {
	x.readings.Put(router, reading{theirs, x.Now()}, 1)
}

// Since returns the time since e was validated, if there is a way to tell. It
// asks e's gateway for the time if it must, which is about once for each.
func (x *Index) Since(ctx context.Context, e *Entry) (_ time.Duration, known bool) {
	now := x.Now()
	r, heard := x.readings.Get(e.Gateway())
	if d, ok := elapsed(e.Validated, now, r); ok || heard && now.Uptime-r.ours.Uptime < askAgainAfter.Milliseconds() {
		return d, ok
	}
	ctx, cancel := context.WithTimeout(ctx, clockTimeout)
	defer cancel()
	theirs, err := clockCall.Call(ctx, x.Endpoint, e.Gateway(), struct{}{})
	if err != nil {
		return 0, false
	}
	x.Heard(e.Gateway(), theirs)
	now = x.Now()
	return elapsed(e.Validated, now, reading{theirs, now})
}

// Stored returns e as it is now. If its age cannot be told, it has just gone stale.
func (x *Index) Stored(ctx context.Context, e *Entry) rules.Stored {
	s := rules.Stored{Header: e.Header(), Age: time.Duration(e.Age) * time.Millisecond, Lifetime: time.Duration(e.Lifetime) * time.Millisecond}
	if since, known := x.Since(ctx, e); known {
		s.Age = min(s.Age+since, rules.Forever)
	} else {
		s.Age = max(s.Age, s.Lifetime)
	}
	return s
}
