package sim

import (
	"errors"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// Limits of a run.
const (
	MaxFiles    = 1_000_000
	MaxRequests = 10_000_000
)

// Yardsticks may be named in place of a policy.
const (
	// NoCache keeps nothing.
	NoCache = "none"
	// Offline is a fixed placement that knows the true popularity.
	Offline = "offline"
)

// Policies returns all that Options.Policy may be.
func Policies() []string { return append(meshcache.Policies(), NoCache, Offline) }

// Options describe a run.
type Options struct {
	Topology *topology.Topology
	Policy   string
	Seed     uint64

	Files int
	// FileSize is the mean size, and Spread the σ of its logarithm.
	FileSize int64
	Spread   float64
	// Slots is each cache's size, in files of the mean size.
	Slots int
	// Web puts the files behind router 0, the gateway. Otherwise each has a pinned
	// original at a random router.
	Web bool
	// Publishers is the number of clients a router, which hold the originals in its
	// place and send them at PublisherRate Mbit/s.
	Publishers    int
	PublisherRate float64

	Requests int
	// Zipf is the exponent of files' popularity, and Skew that of routers' demand.
	Zipf, Skew float64
	// Shifts is how often the files' ranks are shuffled during the run.
	Shifts int
	// Trace, if not nil, gives the files and the order of requests.
	Trace []Access
	// Interval is the mean time between one router's requests.
	Interval time.Duration

	Period time.Duration
	// Deaf routers overhear nothing.
	Deaf bool
	// Share is the part of the routers that have a cache. The rest only relay.
	Share float64
	// Churn is each router's restarts an hour.
	Churn float64
}

// An Access is one line of a trace.
type Access struct {
	Key  int
	Size int64
}

// Defaults returns the options that have a default.
func Defaults() Options {
	return Options{
		Policy: "saving", Seed: 1, Files: 260, FileSize: 1 << 20, Slots: 3, PublisherRate: 1,
		Requests: 20000, Zipf: 0.8, Interval: 10 * time.Minute, Period: time.Minute, Share: 1,
	}
}

func (o *Options) check() error {
	var faults []error
	within := func(name string, value, low, high float64) {
		if !(value >= low && value <= high) {
			faults = append(faults, fmt.Errorf("--%s must be from %.10g to %.10g, not %.10g", name, low, high, value))
		}
	}
	within("files", float64(o.Files), 1, MaxFiles)
	within("file-size", float64(o.FileSize), 1, 1<<34)
	within("spread", o.Spread, 0, 3)
	within("slots", float64(o.Slots), 0, MaxFiles)
	within("requests", float64(o.Requests), 1, MaxRequests)
	within("zipf", o.Zipf, 0, 5)
	within("skew", o.Skew, 0, 5)
	within("shifts", float64(o.Shifts), 0, 1000)
	within("share", o.Share, 0, 1)
	within("churn", o.Churn, 0, 10)
	within("publishers", float64(o.Publishers), 0, 16)
	within("publisher-rate", o.PublisherRate, 0.1, 1000)
	if o.Period < 100*time.Millisecond || o.Interval < time.Millisecond || o.Interval > 1000*o.Period {
		faults = append(faults, errors.New("--period must be at least 100ms, and --interval from 1ms to 1000 periods"))
	}
	if n := o.Topology.Len() * (1 + o.Publishers); n > routing.MaxRouters {
		faults = append(faults, fmt.Errorf("a mesh has at most %d routers, not %d", routing.MaxRouters, n))
	}
	return errors.Join(faults...)
}
