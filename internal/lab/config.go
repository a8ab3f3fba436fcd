package lab

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"slices"

	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

// MaxRouters bounds a live mesh. Larger ones are for the simulator.
const MaxRouters = 250

// Config describes a mesh. Only Topology is required.
type Config struct {
	Topology *topology.Topology
	// Seed fixes which attempts the radio loses.
	Seed uint64
	// Monitors gives each router a monitor interface, and tells its daemon.
	Monitors bool
	// UnicastRate and MulticastRate are in Mbit/s. Zero means 54 and 12.
	UnicastRate, MulticastRate float64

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
	c.IPRoutes = c.IPRoutes || c.Origin
	c.UplinkRate = cmp.Or(c.UplinkRate, DefaultUplinkRate)
	if !(c.UplinkRate >= 0.01 && c.UplinkRate <= 10_000) {
		return fmt.Errorf("the uplink's rate is from 0.01 to 10000 Mbit/s, not %v", c.UplinkRate)
	}
	return nil
}

// daemonFlags tells a router's daemon what the mesh is like, and then adds the
// caller's flags.
func (c *Config) daemonFlags(router int) []string {
	flags := []string{
		"--unicast-rate", fmt.Sprint(cmp.Or(c.UnicastRate, radio.DefaultUnicastRate)),
		"--multicast-rate", fmt.Sprint(cmp.Or(c.MulticastRate, radio.DefaultMulticastRate)),
	}
	if c.Monitors {
		flags = append(flags, "--monitor-interface", MonitorInterface)
	}
	if c.IPRoutes && !c.LearnPeers {
		flags = append(flags, "--learn-peers=false")
	}
	return slices.Concat(flags, c.Flags, c.RouterFlags[router])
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
