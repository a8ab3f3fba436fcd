package config

import (
	"crypto/ed25519"
	"encoding/hex"
	"fmt"
	"net/netip"
	"regexp"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
)

// maxWebValues is the length of each of the web's lists.
const maxWebValues = 64

// Web holds the settings for the proxy and the gateway.
type Web struct {
	Gateway         bool
	DetectGateway   bool
	TrustedGateways [][ed25519.PublicKeySize]byte
	AllowedOrigins  []netip.Prefix
	AllowedClients  []netip.Prefix
	Offline         bool
	Intercept       string // an address, or empty
	Mirrors         []Mirror
	WebTTRMin       time.Duration
	WebTTRMax       time.Duration
}

// A Mirror serves an upstream, whose path ends in a slash, under a name.
type Mirror struct {
	Name     string
	Upstream origin.Target
}

func (c *Web) settings() []setting {
	return []setting{
		one("gateway", "false", &c.Gateway, boolean,
			"fetch from the web for the other routers"),
		one("detect-gateway", "true", &c.DetectGateway, boolean,
			"be a gateway while a default route leads out of the mesh"),
		many("trust-gateway", maxWebValues, &c.TrustedGateways, gatewayKey,
			"take web responses only from the router with this `KEY`, web.key in its status (repeatable)"),
		many("allow-origin", maxWebValues, &c.AllowedOrigins, webNetwork,
			"let the proxy reach the loopback or private range `CIDR` (repeatable)"),
		many("allow-client", maxWebValues, &c.AllowedClients, webNetwork,
			"serve proxy clients in `CIDR` (repeatable), in place of the attached private networks"),
		one("offline", "false", &c.Offline, boolean,
			"when an origin fails, serve stale responses even where HTTP forbids it"),
		one("intercept", "", &c.Intercept, optional(hostPort),
			"take HTTP that the firewall redirects from port 80 on `ADDR`"),
		many("mirror", maxWebValues, &c.Mirrors, mirror,
			"serve and cache an upstream at /mirror/NAME/, given as `NAME=URL` (repeatable)"),
		one("web-ttr-min", "1m", &c.WebTTRMin, duration(0, 30*24*time.Hour),
			"first `TIME` to refresh of a web file that states no freshness"),
		one("web-ttr-max", "24h", &c.WebTTRMax, duration(0, 30*24*time.Hour),
			"longest `TIME` to refresh of a web file that states no freshness"),
	}
}

// webNetwork takes an address for a network of one.
func webNetwork(text string) (netip.Prefix, error) {
	if a, err := netip.ParseAddr(text); err == nil {
		return a.Unmap().Prefix(a.Unmap().BitLen())
	}
	p, err := netip.ParsePrefix(text)
	if err != nil || p.Addr().Is4In6() {
		return p, fmt.Errorf("%.80q is not a network: write it like 192.168.1.0/24 or fd00::/8", text)
	}
	return p.Masked(), nil
}

func gatewayKey(text string) (key [ed25519.PublicKeySize]byte, _ error) {
	b, err := hex.DecodeString(text)
	if err != nil || len(b) != len(key) {
		return key, fmt.Errorf("%.80q is not a gateway's key: give the 64 hexadecimal digits of web.key in its `earshot status --json`", text)
	}
	return [len(key)]byte(b), nil
}

var mirrorName = regexp.MustCompile(`^[A-Za-z0-9][A-Za-z0-9._-]{0,63}$`)

func mirror(text string) (Mirror, error) {
	name, url, _ := strings.Cut(text, "=")
	t, err := origin.ParseTarget(url)
	if err != nil || !mirrorName.MatchString(name) || strings.ContainsAny(url, "?#") {
		return Mirror{}, fmt.Errorf("%.80q is not a mirror: write it like openwrt=https://downloads.openwrt.org, "+
			"with a name of letters, digits, dots and dashes, and a URL with no query or user name", text)
	}
	t.Path = strings.TrimSuffix(t.Path, "/") + "/"
	return Mirror{name, t}, nil
}
