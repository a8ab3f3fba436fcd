package page

import (
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// localSuffixes end the names that nobody can register.
var localSuffixes = []string{".lan", ".local", ".localhost", ".internal", ".home.arpa"}

var errOtherSite = errors.New("another site's page may not use this router's API")

// A Guard keeps other sites from using a visitor's browser against the router.
type Guard struct {
	// Hosts are the public DNS names that the router answers to, in lower case.
	Hosts []string
}

// Check returns why a request is refused, or nil.
func (g Guard) Check(r *http.Request) error {
	path := r.URL.Path
	if forProxy(r) || strings.HasPrefix(path, "/mirror/") || path == "/wpad.dat" || path == "/proxy.pac" || path == "/healthz" {
		return nil
	}
	// A site that points its own name at the router (DNS rebinding) is the same
	// origin to the browser, and only Host gives it away. A request that was made in
	// memory has no local address, and no browser behind it.
	if host := hostName(r.Host); r.Context().Value(http.LocalAddrContextKey) != nil && !g.answersTo(host) {
		return fmt.Errorf("this router does not answer to the name %.80q: use its address, or add the name with --allow-host", host)
	}
	// Other sites may link to files, and embed them.
	openToAll := onlyReads(r) && !strings.HasPrefix(path, "/api/")
	if !openToAll && fromOtherSite(r) {
		return errOtherSite
	}
	return nil
}

func hostName(hostPort string) string {
	return strings.ToLower(strings.TrimSuffix((&url.URL{Host: hostPort}).Hostname(), "."))
}

func (g Guard) answersTo(host string) bool {
	_, err := netip.ParseAddr(host)
	return err == nil || !strings.Contains(host, ".") || slices.Contains(g.Hosts, host) ||
		slices.ContainsFunc(localSuffixes, func(suffix string) bool { return strings.HasSuffix(host, suffix) })
}

// fromOtherSite goes by Origin where there is no Sec-Fetch-Site, which browsers
// send only over HTTPS and to loopback.
func fromOtherSite(r *http.Request) bool {
	if site := r.Header.Get("Sec-Fetch-Site"); site != "" {
		return site != "same-origin" && site != "none"
	}
	origin := r.Header.Get("Origin")
	_, host, _ := strings.Cut(origin, "://")
	sameHost := host != "" && strings.EqualFold(host, r.Host)
	return origin != "" && !sameHost
}
