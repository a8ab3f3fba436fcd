package bench

import (
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
)

// The workloads.
const (
	Village = "village" // People all over the mesh browse.
	Crowd   = "crowd"   // Every router wants one file at once.
	Single  = "single"  // The farthest router wants one file.
	Idle    = "idle"    // Nobody wants anything.
	Hit     = "hit"     // A lone router serves a file that it has.
)

// WorkloadNames lists every workload.
var WorkloadNames = []string{Village, Crowd, Single, Idle, Hit}

// Counts of the village's requests.
const (
	DefaultRequests = 1000
	MaxRequests     = 100_000
)

const (
	kib = 1 << 10
	mib = 1 << 20

	villageZipf = 0.8
	hitReads    = 10
)

// A Workload is a list of downloads on a topology.
type Workload struct {
	Name     string
	topology *topology.Topology
	seed     uint64

	files, fileSize int
	cacheSize       int // Of each router.
	requests        []request
	atOnce          int
}

type request struct{ router, file int }

// NewWorkload returns the workload of that name. Only the village takes its
// count of requests from the argument.
func NewWorkload(name string, topo *topology.Topology, seed uint64, requests int) (*Workload, error) {
	if requests < 1 || requests > MaxRequests {
		return nil, fmt.Errorf("a workload has 1 to %d requests, not %d", MaxRequests, requests)
	}
	w := &Workload{Name: name, topology: topo, seed: seed, files: 1, cacheSize: 32 * mib, atOnce: 1}
	var err error
	switch name {
	case Village:
		w.files, w.fileSize, w.cacheSize, w.atOnce = 200, 256*kib, 4*mib, 4
		w.requests = browse(requests, topo.Len(), w.files, seed)
	case Crowd:
		w.fileSize, w.atOnce = 4*mib, topo.Len()
		for r := range topo.Len() {
			w.requests = append(w.requests, request{router: r})
		}
	case Single:
		w.fileSize = 8 * mib
		w.requests = []request{{router: topo.Farthest(lab.Gateway)}}
	case Idle:
		w.files = 0
	case Hit:
		w.fileSize, w.cacheSize = 100*mib, 256*mib
		w.requests = make([]request, hitReads)
		w.topology, err = topology.Line(1)
	default:
		return nil, fmt.Errorf("no workload %q: there are %s", name, strings.Join(WorkloadNames, ", "))
	}
	return w, err
}

// browse draws requests from random routers.
func browse(count, routers, files int, seed uint64) []request {
	popularity := zipf.New(files, villageZipf)
	// The radio has a stream of this seed for each router; this is none of them.
	rng := rand.New(rand.NewPCG(seed, math.MaxUint64))
	requests := make([]request, count)
	for i := range requests {
		file := popularity.Draw(rng)
		requests[i] = request{router: rng.IntN(routers), file: file}
	}
	return requests
}

// fingerprint is the same for two workloads only if their results compare.
func (w *Workload) fingerprint() string {
	sum := sha256.New()
	fmt.Fprintln(sum, w.Name, w.topology.Links(), w.seed, w.files, w.fileSize, w.cacheSize, w.requests, w.atOnce)
	return fmt.Sprintf("%x", sum.Sum(nil)[:8])
}
