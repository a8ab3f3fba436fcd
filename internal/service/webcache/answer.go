package webcache

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/sublayer"
)

// cacheName is the proxy's name in Cache-Status. The mesh is one cache, so all routers share it.
const cacheName = "Earshot"

// A source is where an answer came from.
type source int

const (
	fromOrigin     source = iota // the origin sent it for this request
	fromLocal                    // it was fresh, and this router had the body
	fromMesh                     // it was fresh, and another router had the body
	fromGateway                  // a gateway had it, or was fetching it for somebody else
	fromValidation               // the origin confirmed a stored response
	fromStale                    // the origin failed, and a stored response stood in
	fromRest                     // it still held, but the origin had to send some or all of the body
	sources                      // how many there are
)

func sourceOf(r gateway.Result) source {
	switch {
	case r.Lacks:
		return fromRest
	case r.Outcome == gateway.Validated:
		return fromValidation
	case r.Outcome == gateway.Shared:
		return fromGateway
	}
	return fromOrigin
}

// An answer is the response to a query. With no entry it is not for the mesh, and
// is either the result's Response or still to be asked for.
type answer struct {
	finding // what was known before the origin was asked
	entry   *index.Entry
	result  gateway.Result
	source  source
}

// hint returns what is known of where an answer's body is.
func (a *answer) hint() *transfer.Hint {
	e := a.entry
	h := &transfer.Hint{Size: e.Size, Router: cmp.Or(a.result.Router, e.Gateway()), Info: a.infoOn(e.File)}
	if h.Size == content.UnknownSize && h.Info != nil && h.Info.Size > 0 {
		h.Size = h.Info.Size
	}
	if h.Info != nil && a.part && (a.source == fromRest || a.source == fromValidation) {
		h.Info = holdersFirst(*h.Info, h.Router)
	}
	return h
}

// holdersFirst has a download try those who hold a part before the gateway, by calling their
// copies whole. It would otherwise go to whichever is nearer, though only the gateway costs
// uplink. At the first chunk that a holder lacks, it moves on.
func holdersFirst(info directory.Info, gateway sublayer.RouterID) *directory.Info {
	info.Holders = slices.Clone(info.Holders)
	for i, h := range info.Holders {
		info.Holders[i].Partial = h.Partial && h.Router == gateway
	}
	return &info
}

// forwarded returns why the origin had to be asked, as RFC 9211 puts it.
func (a *answer) forwarded(q *query) string {
	switch {
	case a.Entry != nil && !a.held:
		return "miss"
	case a.Entry != nil && rules.RequestControl(q.header).Has("no-cache", "max-age", "min-fresh"):
		return "request"
	case a.Entry != nil:
		return "stale"
	case len(a.Path) > 0 && !a.Path[0].Withdrawn:
		return "vary-miss"
	}
	return "uri-miss"
}

// cacheStatus returns this cache's member of Cache-Status for a stored response.
func (a *answer) cacheStatus(q *query, s rules.Stored) string {
	ttl := int64((s.Lifetime - s.Age) / time.Second)
	if !s.Fresh() {
		ttl = min(ttl, -1)
	}
	switch a.source {
	case fromLocal:
		return fmt.Sprintf("%s; hit; ttl=%d; detail=local", cacheName, ttl)
	case fromMesh:
		return fmt.Sprintf("%s; hit; ttl=%d; detail=mesh", cacheName, ttl)
	case fromGateway:
		return fmt.Sprintf("%s; hit; ttl=%d; detail=gateway", cacheName, ttl)
	case fromStale:
		return fmt.Sprintf("%s; hit; ttl=%d; detail=stale", cacheName, ttl)
	case fromRest:
		return cacheName + "; fwd=partial; stored"
	}
	return fmt.Sprintf("%s; fwd=%s; fwd-status=%d; stored", cacheName, a.forwarded(q), a.result.Status)
}
