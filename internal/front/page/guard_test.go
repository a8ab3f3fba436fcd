package page_test

import (
	"context"
	"net"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"

	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

func TestGuard(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := nodetest.New(t, "--allow-host", "Library.example.", "--share-url", "http://here.example", "--guest-quota", "1MB").Start(0)
		r.Publish("a", []byte("a"))
		ctx := context.WithValue(t.Context(), http.LocalAddrContextKey, &net.TCPAddr{})
		for _, c := range []struct {
			request, host, header string
			status                int
		}{
			{"GET /", "192.168.1.1:8747", "", 200},
			{"GET /", "[fe80::1%br-lan]:8747", "", 200},
			{"GET /", "openwrt", "", 200},
			{"GET /", "OpenWrt.LAN.:8747", "", 200},
			{"GET /", "library.example:8747", "", 200},
			{"GET /", "here.example", "", 200},
			{"GET /", "other.example", "", 403},
			{"GET /files/a", "r.lan.other.example", "", 403},
			{"GET /api/v1/status", "192.168.1.1.other.example", "", 403},
			{"GET /api/v1/status", "other.example", "Authorization: Bearer wrong", 403},
			{"GET /api/v1/status", "other.example", "Authorization: Bearer " + r.Identity.Token, 200},
			{"GET /wpad.dat", "wpad.other.example", "", 200},
			{"GET /healthz", "other.example", "", 200},

			{"PUT /api/v1/guests/a", "r.lan:8747", "Origin: http://other.example", 403},
			{"PUT /api/v1/guests/a", "r.lan:8747", "Origin: http://r.lan", 403},
			{"PUT /api/v1/guests/a", "r.lan:8747", "Origin: null", 403},
			{"PUT /api/v1/guests/a", "r.lan:8747", "Origin: http://r.lan:8747", 201},
			{"GET /api/v1/library", "localhost", "Sec-Fetch-Site: cross-site", 403},
			{"GET /api/v1/library", "localhost", "Sec-Fetch-Site: same-site", 403},
			{"GET /api/v1/library", "localhost", "Sec-Fetch-Site: none", 200},
			{"GET /files/a", "localhost", "Sec-Fetch-Site: cross-site", 200},
			{"GET /", "localhost", "Sec-Fetch-Site: cross-site", 200},
		} {
			method, path, _ := strings.Cut(c.request, " ")
			req, w := httptest.NewRequestWithContext(ctx, method, path, nil), httptest.NewRecorder()
			req.Host = c.host
			if key, value, ok := strings.Cut(c.header, ": "); ok {
				req.Header.Set(key, value)
			}
			r.Handler.ServeHTTP(w, req)
			if w.Code != c.status {
				t.Errorf("%s at %s with %q gave %d, not %d: %.200s", c.request, c.host, c.header, w.Code, c.status, w.Body)
			}
		}
	})
}
