package origin

import (
	"errors"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
)

// The proxy's own tests have a network in memory, so this one is of real sockets.
func TestTheAddressBehindANameIsChecked(t *testing.T) {
	server := httptest.NewServer(http.NotFoundHandler())
	defer server.Close()
	get := func(host string, allowed ...netip.Prefix) error {
		target, err := ParseTarget(strings.Replace(server.URL, "127.0.0.1", host, 1))
		if err != nil {
			t.Fatal(err)
		}
		c := NewClient(Guard{Origins: allowed, Attached: func() []netip.Prefix { return nil }}, KernelDialer, "test")
		defer c.Close()
		resp, err := c.Get(t.Context(), target, http.Header{})
		if err == nil {
			resp.Body.Close()
		}
		return err
	}
	for _, host := range []string{"127.0.0.1", "localhost", "[::ffff:127.0.0.1]"} {
		if err := get(host); !errors.Is(err, ErrForbidden) {
			t.Errorf("%s, which is not allowed: %v", host, err)
		}
		if err := get(host, netip.MustParsePrefix("127.0.0.1/32")); err != nil {
			t.Errorf("%s, which is allowed: %v", host, err)
		}
	}
}
