package rules

import (
	"net/http"
	"time"
)

// Lifetime returns how long the origin says that a response is fresh. Now stands
// in for a missing Date, and is zero if the wall clock has not been set.
func Lifetime(h http.Header, now time.Time) (_ time.Duration, stated bool) {
	d := CacheControl(h)
	if d.Has("no-cache") {
		return 0, true
	}
	for _, name := range []string{"s-maxage", "max-age"} {
		if lifetime, ok := d.Seconds(name); ok {
			return lifetime, true
		}
	}
	if sent := date(h, "Date"); !sent.IsZero() {
		now = sent
	}
	if now.IsZero() {
		return 0, h["Expires"] != nil
	}
	return min(max(date(h, "Expires").Sub(now), 0), Forever), h["Expires"] != nil
}

// Heuristic returns the lifetime of a response that states none: its time to
// refresh, but at most a tenth of the time for which it had been unchanged. What
// has no validator is taken to be made anew for each request.
func Heuristic(h http.Header, ttr time.Duration) time.Duration {
	if !HasValidator(h) {
		return 0
	}
	if sent, modified := date(h, "Date"), date(h, "Last-Modified"); !sent.IsZero() && !modified.IsZero() {
		return min(ttr, max(sent.Sub(modified)/10, 0))
	}
	return ttr
}

// InitialAge returns the age of a response that took delay to arrive. An Age that
// is not one number makes it stale. Now is zero if the wall clock has not been set.
func InitialAge(h http.Header, delay time.Duration, now time.Time) time.Duration {
	age := delay
	if lines := h["Age"]; lines != nil {
		stated, ok := seconds(lines[0])
		if !ok || len(lines) > 1 {
			return Forever
		}
		age += stated
	}
	if sent := date(h, "Date"); !sent.IsZero() && !now.IsZero() {
		age = max(age, now.Sub(sent).Truncate(time.Second)) // Date has no fractions
	}
	return min(age, Forever)
}

// A Stored is a stored response at one moment.
type Stored struct {
	Header        http.Header
	Age, Lifetime time.Duration
	// MayBeOlder is set if the age cannot be told. It then meets no limit on staleness.
	MayBeOlder bool
}

// Fresh reports whether s is within its lifetime.
func (s Stored) Fresh() bool { return s.Age < s.Lifetime }

// Satisfies reports whether s may answer a request without validation.
func (s Stored) Satisfies(request http.Header) bool {
	asked := RequestControl(request)
	if asked.Has("no-cache") {
		return false
	}
	if most, ok := asked.Seconds("max-age"); ok && s.Age >= most {
		return false
	}
	if least, ok := asked.Seconds("min-fresh"); ok && s.Lifetime-s.Age < least {
		return false
	}
	if s.Fresh() {
		return true
	}
	most, ok := asked.Seconds("max-stale")
	withinLimit := asked["max-stale"] == "" || s.staleAtMost(most)
	return ok && s.mayBeStale() && withinLimit
}

func (s Stored) staleAtMost(most time.Duration) bool {
	return !s.MayBeOlder && s.Age-s.Lifetime <= most
}

func (s Stored) mayBeStale() bool {
	return !CacheControl(s.Header).Has("no-cache", "must-revalidate", "proxy-revalidate", "s-maxage")
}

// ServesDisconnected reports whether s may answer when the origin is out of reach
// (RFC 9111, section 4.2.4). A stale-if-error sets a limit to that, but only if the age
// is known: after a power cut, the page would otherwise be lost with the uplink.
func (s Stored) ServesDisconnected(request http.Header) bool {
	limited := CacheControl(s.Header).Has("stale-if-error") && !s.MayBeOlder
	switch {
	case limited && s.ServesOnError(request):
		return true
	case RequestControl(request).Has("no-cache"):
		return false
	case s.Fresh():
		return true
	}
	return s.mayBeStale() && !limited
}

// ServesOnError reports whether s may answer in place of an error (RFC 5861).
func (s Stored) ServesOnError(request http.Header) bool {
	for _, h := range []http.Header{request, s.Header} {
		if most, ok := CacheControl(h).Seconds("stale-if-error"); ok && s.staleAtMost(most) {
			return s.Fresh() || s.mayBeStale()
		}
	}
	return false
}

// IsError reports whether a status is one that stale-if-error covers.
func IsError(status int) bool {
	return status == 500 || status == 502 || status == 503 || status == 504
}
