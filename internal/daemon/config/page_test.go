package config

import "testing"

func TestBadPageAddresses(t *testing.T) {
	for _, text := range []string{"thisnode.info", "ftp://a", "http://", "http://a/b", "http://a?b", "http://a#b", "http://me@a", "http://a:b"} {
		if got, err := shareURL(text); err == nil {
			t.Errorf("share-url %q was read as %q", text, got)
		}
	}
	for _, text := range []string{"a:80", "http://a", "*.a", "a..b", "."} {
		if got, err := dnsName(text); err == nil {
			t.Errorf("allow-host %q was read as %q", text, got)
		}
	}
}
