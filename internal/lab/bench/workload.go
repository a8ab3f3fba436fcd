package bench

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"

	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
	"github.com/earshot-mesh/earshot/internal/lab/zipf"
)

// The workloads.
const (
	Village = "village" // People all over the mesh browse.
	Town    = "town"    // They fetch files of all sizes, and few routers have storage.
	Pages   = "pages"   // They fetch many small files.
	Crowd   = "crowd"   // Every router wants one file at once.
	Single  = "single"  // The farthest router wants one file.
	Idle    = "idle"    // Nobody wants anything.
	Hit     = "hit"     // A lone router serves a file that it has.
)

// WorkloadNames lists every workload.
var WorkloadNames = []string{Village, Town, Pages, Crowd, Single, Idle, Hit}

// MaxRequests bounds Conditions.Requests.
const MaxRequests = 100_000

const (
	kib = 1 << 10
	mib = 1 << 20

	browsingZipf = 0.8
	hitReads     = 10
)

// The radio has a stream of the seed for each router. These are none of them.
const (
	requestStream = math.MaxUint64 - iota
	sizeStream
)

// A Radio is what all systems have in common on the air.
type Radio struct {
	Standard   radio.Standard `json:"radio"`
	GroupQueue bool           `json:"group_queue"`
}

func (r Radio) radioName() string {
	if r.GroupQueue {
		return fmt.Sprintf("radio %s with a group queue", r.Standard)
	}
	return fmt.Sprintf("radio %s", r.Standard)
}

// Conditions are what a user chooses about the workloads.
type Conditions struct {
	Topology *topology.Topology
	Radio    Radio
	Seed     uint64
	// Requests, unless 0, replaces the count in village, town and pages.
	Requests int
	// StorageEvery, unless 0, replaces each workload's own. See lab.Config.
	StorageEvery int
	// Beside is BesideDownload, BesidePing or empty.
	Beside string
}

// A Workload is a list of downloads on a mesh.
type Workload struct {
	Name     string
	topology *topology.Topology
	radio    Radio
	seed     uint64

	sizes        []int // Of the files, the most popular first.
	cacheSize    int   // Of each router that has storage.
	storageEvery int
	requests     []request
	atOnce       int
	beside       string
}

type request struct{ router, file int }

// NewWorkload returns the workload of that name.
func NewWorkload(name string, c Conditions) (*Workload, error) {
	if !slices.Contains([]string{"", BesideDownload, BesidePing}, c.Beside) {
		return nil, fmt.Errorf("a %s or a %s can run beside a workload, but not %q", BesideDownload, BesidePing, c.Beside)
	}
	w := &Workload{Name: name, topology: c.Topology, radio: c.Radio, seed: c.Seed, beside: c.Beside, cacheSize: 32 * mib, storageEvery: 1, atOnce: 1}
	routers := c.Topology.Len()
	browsing := func(count int) []request { return browse(cmp.Or(c.Requests, count), routers, len(w.sizes), c.Seed) }
	var err error
	switch name {
	case Village:
		w.sizes, w.cacheSize, w.atOnce = slices.Repeat([]int{256 * kib}, 200), 4*mib, 4
		w.requests = browsing(1000)
	case Town:
		w.sizes, w.cacheSize, w.storageEvery, w.atOnce = townSizes(600, c.Seed), 20*mib, 5, 4
		w.requests = browsing(1000)
	case Pages:
		w.sizes, w.cacheSize, w.atOnce = slices.Repeat([]int{8 * kib}, 2000), 1*mib, 8
		w.requests = browsing(3000)
	case Crowd:
		w.sizes, w.atOnce = []int{4 * mib}, routers
		for r := range routers {
			w.requests = append(w.requests, request{router: r})
		}
	case Single:
		w.sizes = []int{8 * mib}
		w.requests = []request{{router: c.Topology.Farthest(lab.Gateway)}}
	case Idle:
	case Hit:
		w.sizes, w.cacheSize = []int{100 * mib}, 256*mib
		w.requests = make([]request, hitReads)
		w.topology, err = topology.Line(1)
		w.beside = "" // It has no air to share.
	default:
		return nil, fmt.Errorf("no workload %q: there are %s", name, strings.Join(WorkloadNames, ", "))
	}
	w.storageEvery = cmp.Or(c.StorageEvery, w.storageEvery)
	return w, err
}

func (w *Workload) hasStorage(router int) bool { return lab.HasStorage(router, w.storageEvery) }

// townSizes draws sizes that are log-normal, as those on the web roughly are.
func townSizes(files int, seed uint64) []int {
	const median, sigma, largest = 32 * kib, 2, 16 * mib
	rng := rand.New(rand.NewPCG(seed, sizeStream))
	sizes := make([]int, files)
	for i := range sizes {
		sizes[i] = int(math.Ceil(min(median*math.Exp(sigma*rng.NormFloat64()), largest)))
	}
	return sizes
}

// browse draws requests from random routers.
func browse(count, routers, files int, seed uint64) []request {
	popularity := zipf.New(files, browsingZipf)
	rng := rand.New(rand.NewPCG(seed, requestStream))
	requests := make([]request, count)
	for i := range requests {
		file := popularity.Draw(rng)
		requests[i] = request{router: rng.IntN(routers), file: file}
	}
	return requests
}

// fingerprint is the same for two workloads only if their results compare.
func (w *Workload) fingerprint() string {
	largest := slices.Max(append([]int{0}, w.sizes...))
	sum := sha256.New()
	fmt.Fprintln(sum, w.Name, w.topology.Links(), w.seed, len(w.sizes), largest, w.cacheSize, w.requests, w.atOnce)
	// Each of these counts only where it is used, so that older reports still match.
	if w.radio != (Radio{Standard: radio.G}) {
		fmt.Fprintln(sum, w.radio.radioName())
	}
	if w.storageEvery > 1 {
		fmt.Fprintln(sum, "storage every", w.storageEvery)
	}
	if w.beside != "" {
		fmt.Fprintln(sum, "beside", w.beside)
	}
	return fmt.Sprintf("%x", sum.Sum(nil)[:8])
}
