package rules

import (
	"maps"
	"net/http"
	"slices"
	"strings"
)

// A response with one of heuristicStatuses may be stored though the origin does not say so.
var heuristicStatuses = []int{200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501}

// Storable reports whether the response to a GET may be shared with the mesh. It
// is stricter than RFC 9111 wherever a response may be meant for one person.
func Storable(request http.Header, status int, h http.Header) bool {
	d := CacheControl(h)
	vary := Vary(h)
	switch {
	case status < 200 || status > 599 || slices.Contains([]int{206, 304, 401, 407, 412, 416, 428, 429, 431, 511}, status),
		d.Has("must-understand") && http.StatusText(status) == "",
		d.Has("no-store", "private"), CacheControl(request).Has("no-store"),
		h["Set-Cookie"] != nil, h["Set-Cookie2"] != nil,
		slices.Contains(vary, "*"), slices.ContainsFunc(vary, isCredential),
		request["Authorization"] != nil && !d.sharedDespiteAuthorization():
		return false
	case d.Has("public", "max-age", "s-maxage") || h["Expires"] != nil:
		return true
	}
	return slices.Contains(heuristicStatuses, status) && !Personal(request)
}

func (d Directives) sharedDespiteAuthorization() bool {
	return d.Has("public", "s-maxage", "must-revalidate")
}

// Personal reports whether a request says who makes it.
func Personal(request http.Header) bool {
	for name := range request {
		if isCredential(name) {
			return true
		}
	}
	return false
}

// isCredential also knows the fields that APIs use, such as X-Api-Key.
func isCredential(name string) bool {
	name = strings.ToLower(name)
	return slices.ContainsFunc([]string{"cookie", "auth", "token", "key", "session", "secret"},
		func(word string) bool { return strings.Contains(name, word) })
}

// Live reports whether a response is a feed of events, which must not wait for
// a chunk to fill.
func Live(h http.Header) bool {
	kind := strings.ToLower(h.Get("Content-Type"))
	return strings.HasPrefix(kind, "text/event-stream") || strings.HasPrefix(kind, "multipart/x-mixed-replace")
}

var hopByHop = []string{
	"Connection", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authentication-Info", "Proxy-Authorization",
	"Proxy-Connection", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
}

// EndToEnd returns a copy of h without the fields that are meant for one hop.
func EndToEnd(h http.Header) http.Header {
	return Without(h, slices.Concat(List(h, "Connection"), hopByHop)...)
}

// Without returns a copy of h that lacks some fields.
func Without(h http.Header, names ...string) http.Header {
	h = h.Clone()
	if h == nil {
		return http.Header{}
	}
	for _, name := range names {
		h.Del(name)
	}
	return h
}

// Updated returns a stored header as a 304 changes it. The fields that describe
// the stored bytes stay, and one client's cookies are not for the next.
func Updated(stored, update http.Header) http.Header {
	h := Without(stored, "Date")
	maps.Copy(h, Without(EndToEnd(update),
		"Content-Encoding", "Content-Length", "Content-Md5", "Content-Range", "Etag", "Set-Cookie", "Set-Cookie2"))
	return h
}
