package rules

import (
	"net/http"
	"strings"
	"testing"
	"time"
)

func FuzzHeader(f *testing.F) {
	f.Add("Cache-Control:max-age=\"9\", no-cache=\"a,b\"\nAge:99999999999\nRange:bytes=-5,1-\nVary:accept-encoding", int64(100))
	f.Add("Expires:Wed, 01 Jan 2020 00:00:00 GMT\nContent-Range:bytes 1-2/3\nAccept-Encoding:*;q=0\nIf-None-Match:W/\"a\"", int64(0))
	f.Fuzz(func(t *testing.T, text string, size int64) {
		h, now := http.Header{}, time.Unix(1e9, 0)
		for line := range strings.SplitSeq(text, "\n") {
			name, value, _ := strings.Cut(line, ":")
			h.Add(name, value)
		}
		lifetime, _ := Lifetime(h, now)
		for _, d := range []time.Duration{lifetime, InitialAge(h, time.Second, now), Heuristic(h, time.Hour)} {
			if d < 0 || d > Forever {
				t.Errorf("%v is a time that no record can hold", d)
			}
		}
		if s, _ := FirstRange(h, size); size >= 0 && (s.First < 0 || s.Last >= size) {
			t.Errorf("%v lies outside %d bytes", s, size)
		}
		if s, whole, ok := ContentRange(h); ok && (s.First < 0 || s.Last < s.First || s.Last >= whole) {
			t.Errorf("%v is taken for a part of %d bytes", s, whole)
		}
		if (Selector(h, h) == nil) != (len(Vary(h)) == 0) || Storable(h, http.StatusOK, h) && h["Set-Cookie"] != nil {
			t.Error("a response would reach a client that it is not for")
		}
	})
}
