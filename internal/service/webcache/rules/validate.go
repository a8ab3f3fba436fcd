package rules

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// HasValidator reports whether the origin can be asked if a response still holds.
func HasValidator(h http.Header) bool { return h.Get("Etag") != "" || h.Get("Last-Modified") != "" }

// AddConditions makes a request ask whether a stored response still holds.
func AddConditions(request, stored http.Header) {
	if tag := stored.Get("Etag"); tag != "" {
		request.Set("If-None-Match", tag)
	}
	if modified := stored.Get("Last-Modified"); modified != "" {
		request.Set("If-Modified-Since", modified)
	}
}

// StrongValidator returns the If-Range that vouches for every byte of a response,
// or "" if there is none (RFC 9110, section 13.1.5).
func StrongValidator(h http.Header) string {
	tag, modified := h.Get("Etag"), date(h, "Last-Modified")
	switch {
	case strings.HasPrefix(tag, `"`):
		return tag
	case tag == "" && !modified.IsZero() && date(h, "Date").Sub(modified) >= time.Second:
		return h.Get("Last-Modified")
	}
	return ""
}

// NotModified reports whether the client that makes a request has the stored
// response already.
func NotModified(request, stored http.Header) bool {
	if request["If-None-Match"] != nil {
		ours := strings.TrimPrefix(stored.Get("Etag"), "W/")
		return slices.ContainsFunc(List(request, "If-None-Match"), func(tag string) bool {
			same := ours != "" && strings.TrimPrefix(tag, "W/") == ours
			return same || tag == "*"
		})
	}
	modified := date(stored, "Last-Modified")
	if modified.IsZero() {
		modified = date(stored, "Date")
	}
	return !modified.IsZero() && !modified.After(date(request, "If-Modified-Since"))
}

// A Span is the bytes from First to Last, inclusive.
type Span struct{ First, Last int64 }

// FirstRange returns the first range that a request asks for, in a file of a
// size, and whether it asks for less than the whole.
func FirstRange(request http.Header, size int64) (_ Span, partial bool) {
	whole := Span{0, size - 1}
	ranges, ok := strings.CutPrefix(request.Get("Range"), "bytes=")
	ranges, _, _ = strings.Cut(ranges, ",")
	from, to, _ := strings.Cut(strings.TrimSpace(ranges), "-")
	first, noFirst := strconv.ParseUint(from, 10, 62)
	last, noLast := strconv.ParseUint(to, 10, 62)
	s := whole
	switch {
	case !ok:
	case noFirst == nil && to == "":
		s.First = int64(first)
	case noFirst == nil && noLast == nil && first <= last:
		s = Span{int64(first), min(int64(last), whole.Last)}
	case from == "" && noLast == nil:
		s.First = max(size-int64(last), 0)
	}
	return s, s != whole
}

// ContentRange returns the bytes that a 206 holds, and the size of the whole.
func ContentRange(h http.Header) (s Span, size int64, ok bool) {
	text, ok := strings.CutPrefix(h.Get("Content-Range"), "bytes ")
	from, text, _ := strings.Cut(text, "-")
	to, total, _ := strings.Cut(text, "/")
	number := func(text string) int64 {
		n, err := strconv.ParseUint(text, 10, 62)
		ok = ok && err == nil
		return int64(n)
	}
	s, size = Span{number(from), number(to)}, number(total)
	return s, size, ok && s.First <= s.Last && s.Last < size
}
