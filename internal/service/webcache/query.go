package webcache

import (
	"net/http"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

var (
	// A gateway is told these fields of a request, which say nothing of who asks.
	publicFields = []string{"Accept", "Accept-Charset", "Accept-Encoding", "Accept-Language", "Cache-Control", "Pragma", "Range", "User-Agent"}
	// These, and those that start with Sec-, are not sent to a gateway. A request with
	// any other field may be private, and does not enter the sub-layer.
	droppedFields = []string{"Dnt", "If-Range", "Priority", "Referer", "Upgrade-Insecure-Requests", "Via"}

	// The cache answers these itself, from the stored response.
	conditions = []string{"If-Modified-Since", "If-None-Match"}
)

// A query is a GET or HEAD that the cache may answer.
type query struct {
	target origin.Target
	url    string
	// header has the client's end-to-end fields.
	header http.Header
	// head and keep mark a HEAD, which fetches nothing, and a pin.
	head, keep bool
}

func newQuery(t origin.Target, h http.Header) *query {
	return &query{target: t, url: t.String(), header: rules.EndToEnd(h)}
}

// bypass returns why the cache has no part in a request, or "" if it has.
func bypass(r *http.Request, t origin.Target) string {
	h := r.Header
	upgrades := h["Upgrade"] != nil && !strings.EqualFold(h.Get("Upgrade"), "h2c")
	switch {
	case r.Method != http.MethodGet && r.Method != http.MethodHead:
		return "method"
	case r.ContentLength != 0, len(t.String()) > index.MaxURL, upgrades, h["If-Match"] != nil, h["If-Unmodified-Since"] != nil:
		return "bypass"
	case rules.CacheControl(h).Has("no-store"):
		return "request"
	}
	return ""
}

// public returns the header for a gateway, or nil if the request is private.
func (q *query) public() http.Header {
	h := http.Header{}
	for name, values := range q.header {
		switch {
		case slices.Contains(publicFields, name):
			h[name] = values
		case !slices.Contains(droppedFields, name) && !slices.Contains(conditions, name) && !strings.HasPrefix(name, "Sec-"):
			return nil
		}
	}
	if index.HeaderSize(h) > index.MaxHeader {
		return nil
	}
	return h
}

// needsNoBody reports whether a record alone answers the query: it is a HEAD, or the client
// has the body already.
func (q *query) needsNoBody(e *index.Entry) bool {
	if q.head {
		return true
	}
	return e.Status == http.StatusOK && rules.NotModified(q.header, e.Header())
}

// partial reports whether the client may need less than the whole body.
func (q *query) partial() bool {
	return q.header["Range"] != nil || q.header["If-None-Match"] != nil || q.header["If-Modified-Since"] != nil
}
