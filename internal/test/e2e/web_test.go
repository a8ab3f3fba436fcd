package e2e_test

import (
	"bytes"
	"crypto/tls"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/labtest"
	"github.com/earshot-mesh/earshot/internal/test/nodetest"
)

// webExpect makes a GET, with another Host if that is not empty, and checks the
// body and a part of Cache-Status.
func webExpect(t *testing.T, c *http.Client, url, host string, body []byte, cacheStatus string) {
	t.Helper()
	req, err := http.NewRequestWithContext(t.Context(), http.MethodGet, url, nil)
	labtest.Must(t, err)
	req.Host = host
	resp, err := c.Do(req)
	labtest.Must(t, err)
	defer resp.Body.Close()
	got, err := io.ReadAll(resp.Body)
	if status := resp.Header.Get("Cache-Status"); err != nil || !bytes.Equal(got, body) || !strings.Contains(status, cacheStatus) {
		t.Errorf("GET %s gave %s, %.200q, %q, %v; want %.20q and %q", url, resp.Status, got, status, err, body, cacheStatus)
	}
}

func TestWeb(t *testing.T) {
	labtest.Need(t, "nft:nftables")
	data := nodetest.Bytes(1, 5*chunk)
	var requests atomic.Int32
	site := http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		w.Header().Set("Cache-Control", "max-age=3600")
		switch r.URL.Path {
		case "/host":
			fmt.Fprint(w, r.Host)
		case "/dies":
			w.Header().Set("Content-Length", fmt.Sprint(len(data)))
			_, _ = w.Write(data[:3*chunk])
			panic(http.ErrAbortHandler)
		case "/stale":
			w.Header().Set("Age", "4000")
			fallthrough
		default:
			http.ServeContent(w, r, "", time.Unix(1e9, 0), bytes.NewReader(data))
		}
	})

	// httptest's certificate is for 127.0.0.1, so the HTTPS origin is on the
	// gateway's own loopback, where no other router can reach it.
	secure := httptest.NewUnstartedServer(site)
	roots := filepath.Join(t.TempDir(), "roots.pem")
	t.Setenv("SSL_CERT_FILE", roots)
	mesh := labtest.New(t, lab.Config{
		Topology: labtest.Topology(t, "line:3", 0.1), Origin: true,
		Flags:       []string{"--allow-origin", lab.OriginNetwork + ",127.0.0.1", "--mirror", "secure=https://127.0.0.1/base"},
		RouterFlags: map[int][]string{0: {"--gateway"}, 1: {"--intercept", ":8748"}},
	})
	gateway, middle, far := mesh.Routers[0], mesh.Routers[1], mesh.Routers[2]
	listener, err := gateway.Listen("tcp", "127.0.0.1:443")
	labtest.Must(t, err)
	secure.Listener.Close()
	secure.Listener = listener
	secure.StartTLS()
	defer secure.Close()
	labtest.Must(t, os.WriteFile(roots, pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: secure.Certificate().Raw}), 0o600))
	url := labtest.ServeOrigin(t, mesh, site)
	labtest.Must(t, mesh.Start(t.Context()))
	labtest.AwaitMaps(t, mesh)
	awaitStatus(t, far, "the gateway is known", func(s api.Status) bool { return s.Web.Gateways == 1 })

	t.Run("a mirror of an HTTPS upstream", func(t *testing.T) {
		requests.Store(0)
		webExpect(t, far.Client, lab.URL+"/mirror/secure/a", "", data, "fwd=uri-miss")
		webExpect(t, middle.Client, lab.URL+"/mirror/secure/a", "", data, "; hit")
		if n := requests.Load(); n != 1 {
			t.Errorf("the upstream had %d requests", n)
		}
	})

	t.Run("CONNECT carries TLS untouched", func(t *testing.T) {
		c := gateway.ProxyClient()
		c.Transport.(*http.Transport).TLSClientConfig = &tls.Config{RootCAs: secure.Client().Transport.(*http.Transport).TLSClientConfig.RootCAs}
		defer c.CloseIdleConnections()
		webExpect(t, c, "https://127.0.0.1/b", "", data, "")
		if s := statusOf(t, gateway).Web; s.Tunnels != 1 {
			t.Errorf("the router says %+v", s)
		}
	})

	t.Run("interception, and a forged Host", func(t *testing.T) {
		// The far router plays a client, whose packets the middle one forwards.
		rules := `add table inet earshot
			add chain inet earshot web { type nat hook prerouting priority dstnat; }
			add rule inet earshot web iifname "mesh0" tcp dport 80 fib daddr type != local redirect to :8748`
		if out, err := middle.Exec(t.Context(), "nft", rules); err != nil {
			t.Fatalf("nft: %v\n%s", err, out)
		}
		defer func() { _, _ = middle.Exec(t.Context(), "nft", "delete table inet earshot") }() // it goes with the namespace anyway
		defer far.Client.CloseIdleConnections()
		labtest.Must(t, middle.Restart(t.Context(), "--allow-client", far.Addr.String()))
		labtest.AwaitMaps(t, mesh)

		webExpect(t, far.Client, url+"/host", "", []byte(lab.OriginAddr), "stored")
		webExpect(t, far.Client, url+"/host", "", []byte(lab.OriginAddr), "; hit")
		// Nothing listens at the forged address, so an answer comes from the true one.
		forged := net.JoinHostPort(lab.OriginAddr, "8080")
		for range 2 {
			webExpect(t, far.Client, url+"/host", forged, []byte(forged), "fwd=bypass")
			webExpect(t, far.Client, url+"/host", "127.0.0.1", []byte("127.0.0.1"), "fwd=bypass")
		}
	})

	t.Run("an origin dies in mid-body", func(t *testing.T) {
		for _, r := range []*lab.Router{far, middle} {
			resp, err := r.ProxyClient().Get(url + "/dies")
			if err != nil {
				continue
			}
			got, err := io.ReadAll(resp.Body)
			resp.Body.Close()
			if err == nil && resp.StatusCode != http.StatusBadGateway {
				t.Errorf("%s got %s and %d bytes with no error", r.Name, resp.Status, len(got))
			}
		}
	})

	t.Run("the uplink goes down", func(t *testing.T) {
		for _, path := range []string{"/fresh", "/stale"} {
			webExpect(t, far.ProxyClient(), url+path, "", data, "stored")
		}
		labtest.Must(t, mesh.Origin.SetUplink(false))
		webExpect(t, middle.ProxyClient(), url+"/fresh", "", data, "; hit")
		webExpect(t, far.ProxyClient(), url+"/stale", "", data, "detail=stale")
	})
}
