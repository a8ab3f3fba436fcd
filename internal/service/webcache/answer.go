package webcache

import (
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// cacheName is the proxy's in Cache-Status. The mesh is one cache, so it has one.
const cacheName = "Earshot"

// A source is where an answer came from.
type source int

const (
	fromOrigin source = iota
	fromLocal
	fromMesh
	fromGateway
	fromValidation
	fromStale
	sources
)

func sourceOf(o gateway.Outcome) source {
	switch o {
	case gateway.Validated:
		return fromValidation
	case gateway.Shared:
		return fromGateway
	}
	return fromOrigin
}

// An answer is the response to a query. With no entry it is not for the mesh, and
// is either the result's Response or still to be asked for.
type answer struct {
	find   // what was known before the origin was asked
	entry  *index.Entry
	result gateway.Result
	source source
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
	}
	return fmt.Sprintf("%s; fwd=%s; fwd-status=%d; stored", cacheName, a.forwarded(q), a.result.Status)
}
