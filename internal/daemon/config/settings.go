package config

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/board"
	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/daemon/site"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// DefaultListen is where the daemon serves HTTP unless told otherwise.
const DefaultListen = "127.0.0.1:8747"

// maxInterfaces is the number of mesh interfaces, and that of monitors.
const maxInterfaces = 16

// settings returns the table, which fills in c. A row has a key, a default, a
// field, a parser that knows the limits, and the help, in which a `WORD` names
// the value. The key is also the flag, and in upper case the variable.
func settings(c *Config) []setting {
	return slices.Concat(c.core(), c.Caching.settings(), c.Overlay.settings(), c.Page.settings(), c.Peering.settings(),
		c.Transfer.settings(), c.Vault.settings(), c.Web.settings())
}

func (c *Config) core() []setting {
	return []setting{
		one("name", hostName(), &c.Name, routerName,
			"this router's `NAME`, as other routers show it"),
		many("mesh-interface", maxInterfaces, &c.MeshInterfaces, orAuto(site.Auto, interfaceName),
			"look for neighbours on the interface `IF` (repeatable), or with auto on all mesh radios; with none, the router works alone"),
		many("monitor-interface", maxInterfaces, &c.MonitorInterfaces, orAuto(site.Auto, interfaceName),
			"overhear unicast on the radiotap interface `IF` (repeatable); auto adds one to each mesh radio"),
		one("mesh-key", "", &c.Key, meshKey,
			"the `KEY` that keygen printed; best kept in a file, since any user can see a flag"),
		one("mesh-key-file", "", &c.MeshKeyFile, optional(keyPath),
			"`FILE` with the key that keygen printed, and on further lines any others to accept"),
		one("listen", DefaultListen, &c.Listen, hostPort,
			"serve HTTP on `ADDR`"),
		one("data-dir", cacheDir(), &c.DataDir, orAuto(site.Auto, path),
			"`DIR` for the cache, made if missing; auto picks a mounted stick"),
		one("state-dir", "", &c.StateDir, optional(path),
			"`DIR` for the router's identity and admin.token (default: the data folder)"),
		one("cache-size", site.Auto, &c.CacheSize, orAuto(site.AutoSize, size),
			"`SIZE` of cached content, such as 4096KiB or 2GB; auto goes by the storage"),
		one("pin-quota", site.Auto, &c.PinQuota, orAuto(site.AutoSize, size),
			"`SIZE` of pinned originals, on top of the cache; auto goes by the storage"),
		one("copies", "2", &c.Copies, api.ParseCopyCount,
			"the least number `N` of routers that hold each file published here, or all"),
		one("period", "60s", &c.Period, duration(100*time.Millisecond, 24*time.Hour),
			"`TIME` between reports, and between replica targets"),
		one("forwarding", "auto", &c.Forwarding, sublayer.ParseForwarding,
			"`MODE` of forwarding segments: auto, broadcast or unicast"),
		one("unicast-rate", "54", &c.UnicastRate, number(0.1, 100_000),
			"unicast `RATE` in Mbit/s, for where the radio does not tell"),
		one("multicast-rate", "12", &c.MulticastRate, number(0.1, 100_000),
			"multicast `RATE` in Mbit/s, for where the radio does not tell"),
		one("policy", "saving", &c.Policy, word,
			"`NAME` of the policy that chooses what to keep"),
		one("exponent", "0.667", &c.Exponent, number(0, 2),
			"replica targets follow popularity to the power `N`"),
		one("manager", "", &c.Manager, optional(routerName),
			"prefer the `ROUTER` with this name or id as manager"),
		one("log-level", "info", &c.LogLevel, logLevel,
			"the least `LEVEL` to log: debug, info, warn or error"),
	}
}

// cacheDir keeps the cache off OpenWrt's flash.
func cacheDir() string {
	if board.OpenWrt() {
		return site.Auto
	}
	return DefaultDataDir()
}

// DefaultDataDir is where the daemon keeps its secrets unless told otherwise,
// and except on OpenWrt its cache too.
func DefaultDataDir() string {
	if board.OpenWrt() {
		return "/etc/earshot" // /var is in RAM there
	}
	home, err := os.UserHomeDir()
	if os.Geteuid() == 0 || err != nil {
		return "/var/lib/earshot"
	}
	if data := os.Getenv("XDG_DATA_HOME"); filepath.IsAbs(data) {
		return filepath.Join(data, "earshot")
	}
	return filepath.Join(home, ".local", "share", "earshot")
}

func hostName() string {
	name, _ := os.Hostname()
	name = strings.TrimSpace(name[:min(len(name), routing.MaxName)])
	if _, err := routerName(name); err != nil {
		return "earshot"
	}
	return name
}
