package lab

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// MaxRouters bounds a live mesh. Larger ones are for the simulator.
const MaxRouters = 250

// Config describes a mesh. Only Topology is required.
type Config struct {
	Topology *topology.Topology
	// Radio is radio.G if empty.
	Radio radio.Standard
	// Seed fixes which attempts the radio loses.
	Seed uint64
	// Monitors gives each router a monitor interface, and tells its daemon.
	Monitors bool
	// MonitorLoss is the share of others' unicast that a monitor hears and cannot
	// decode. At 1 it is deaf.
	MonitorLoss float64
	// GroupQueue gives group frames a queue of their own.
	GroupQueue bool
	// UnicastRate and MulticastRate are in Mbit/s. Zero means the Radio's own.
	UnicastRate, MulticastRate float64

	// StorageEvery leaves storage only to routers 0, N, 2N and so on, whatever
	// Flags says. Zero means 1.
	StorageEvery int

	// IPRoutes gives each router an IPv4 address, and fixed routes to all
	// others along the topology's shortest paths.
	IPRoutes bool
	// LearnPeers lets daemons join over those routes, across routers that run
	// none. AwaitMaps does not know such links.
	LearnPeers bool
	// Origin adds an origin, and default routes towards it. It implies
	// IPRoutes. Daemons learn of it only through Flags.
	Origin bool
	// UplinkRate is in Mbit/s. Zero means 20.
	UplinkRate float64

	// Daemon is the earshot binary. See FindDaemon.
	Daemon string
	// Flags are added to those of every daemon, and then RouterFlags to those
	// of some. Of a flag given twice, the last counts.
	Flags       []string
	RouterFlags map[int][]string
	// NoDaemon lists the routers that Mesh.Start leaves out.
	NoDaemon []int
}

func (c *Config) complete() error {
	if c.Topology == nil {
		return errors.New("a mesh needs a topology")
	}
	n := c.Topology.Len()
	if n > MaxRouters {
		return fmt.Errorf("a live mesh has at most %d routers, not %d", MaxRouters, n)
	}
	named := append([]int(nil), c.NoDaemon...)
	for r := range c.RouterFlags {
		named = append(named, r)
	}
	for _, r := range named {
		if r < 0 || r >= n {
			return fmt.Errorf("no router %d: this mesh has 0 to %d", r, n-1)
		}
	}
	if c.StorageEvery < 0 {
		return fmt.Errorf("storage is on every Nth router, where N is 1 or more, not %d", c.StorageEvery)
	}
	c.IPRoutes = c.IPRoutes || c.Origin
	c.UplinkRate = cmp.Or(c.UplinkRate, DefaultUplinkRate)
	if !(c.UplinkRate >= 0.01 && c.UplinkRate <= 10_000) {
		return fmt.Errorf("the uplink's rate is from 0.01 to 10000 Mbit/s, not %v", c.UplinkRate)
	}
	return nil
}

// HasStorage reports whether a router has storage, where every so many do.
func HasStorage(router, every int) bool { return router%max(every, 1) == 0 }

func (c *Config) radioConfig() radio.Config {
	return radio.Config{
		Topology: c.Topology, Standard: c.Radio, Seed: c.Seed,
		Monitors: c.Monitors, MonitorLoss: c.MonitorLoss, GroupQueue: c.GroupQueue,
		UnicastRate: c.UnicastRate, MulticastRate: c.MulticastRate,
	}
}

// daemonFlags tells a router's daemon what the mesh is like, and then adds the
// caller's flags.
func (c *Config) daemonFlags(router int) []string {
	unicast, multicast := c.Radio.Rates()
	flags := []string{
		"--unicast-rate", fmt.Sprint(cmp.Or(c.UnicastRate, unicast)),
		"--multicast-rate", fmt.Sprint(cmp.Or(c.MulticastRate, multicast)),
	}
	if c.Monitors {
		flags = append(flags, "--monitor-interface", MonitorInterface)
	}
	if c.IPRoutes && !c.LearnPeers {
		flags = append(flags, "--learn-peers=false")
	}
	flags = append(flags, c.Flags...)
	if !HasStorage(router, c.StorageEvery) {
		flags = append(flags, "--cache-size", "0", "--pin-quota", "0", "--vault-quota", "0")
	}
	return append(flags, c.RouterFlags[router]...)
}

// FindDaemon returns the absolute path of the earshot binary: the one given,
// or else the one beside this program, or else the one on PATH.
func FindDaemon(given string) (string, error) {
	if given != "" {
		path, err := filepath.Abs(given)
		if err != nil {
			return "", err
		}
		return exec.LookPath(path)
	}
	if self, err := os.Executable(); err == nil {
		if path, err := exec.LookPath(filepath.Join(filepath.Dir(self), "earshot")); err == nil {
			return path, nil
		}
	}
	path, err := exec.LookPath("earshot")
	if err != nil {
		return "", errors.New("no earshot binary beside this program or on PATH: run `make build`, or give --earshot FILE")
	}
	return path, nil
}
