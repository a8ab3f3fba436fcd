package origin

import (
	"testing"
)

// One URL has one spelling, or the cache would hold it under two keys.
func FuzzParseTarget(f *testing.F) {
	f.Add("HTTP://Host:80//a+%2B/./?b#c", "../d")
	f.Add("https://[::1]:8443?%zz", "//other/")
	f.Add("http://host:80:80", "//[::1]:80:80")
	f.Add("http://host:/", "")
	f.Fuzz(func(t *testing.T, text, reference string) {
		target, err := ParseTarget(text)
		if err != nil {
			return
		}
		if again, err := ParseTarget(target.String()); err != nil || again != target {
			t.Errorf("%q reads back as %q: %v", target, again, err)
		}
		if host, _ := target.HostPort(); host != target.URL().Hostname() {
			t.Errorf("%q is checked as %q, but asked for as %q", target, host, target.URL())
		}
		if next, err := target.Resolve(reference); err == nil && next.Scheme != "http" && next.Scheme != "https" {
			t.Errorf("%q leads to %q", reference, next)
		}
	})
}
