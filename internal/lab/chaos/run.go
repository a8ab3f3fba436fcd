package chaos

import (
	"context"
	"fmt"
	"math/rand/v2"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/lab"
)

// Config describes a run.
type Config struct {
	Seed uint64
	// Rounds begin until Length has passed. There is at least one.
	Length, Storm time.Duration
	// Every is the time between requests.
	Every time.Duration
	Names int
	Logf  func(format string, args ...any)
}

// A Result is what a run saw.
type Result struct {
	Rounds []Round
	// Hits counts the links, frames or daemons that each kind of fault struck.
	Hits map[Kind]int
	// Outcomes counts the storms' requests by how they ended, as in "read: 503".
	Outcomes map[string]int
	Slowest  time.Duration
	// Faults are the promises that the mesh broke.
	Faults []error
}

// A Round is the state after one storm.
type Round struct {
	// Agreed is the time from the end of the last fault until all was seen to agree.
	Agreed time.Duration
	Vitals Vitals
}

type run struct {
	Config
	mesh    *lab.Mesh
	clients []*api.Client
	names   []*name
	lives   []atomic.Int32 // odd while a router is down

	mu      sync.Mutex
	onLinks map[*Fault]bool
	result  Result
}

// Run plays rounds on a mesh whose daemons come from Build, and agree on the map.
// An error means that it could not go on.
func Run(ctx context.Context, mesh *lab.Mesh, c Config) (Result, error) {
	r := &run{
		Config: c, mesh: mesh, lives: make([]atomic.Int32, len(mesh.Routers)), onLinks: map[*Fault]bool{},
		result: Result{Hits: map[Kind]int{}, Outcomes: map[string]int{}},
	}
	began := time.Now()
	err := r.prepare(ctx)
	for n := 1; err == nil && (n == 1 || time.Since(began) < c.Length); n++ {
		err = r.round(ctx, n)
	}
	return r.result, err
}

func (r *run) prepare(ctx context.Context) error {
	for _, router := range r.mesh.Routers {
		token, err := router.Token()
		if err != nil {
			return err
		}
		r.clients = append(r.clients, &api.Client{Server: lab.URL, Token: token, HTTP: router.Client})
	}
	random := rand.New(rand.NewPCG(r.Seed, 0))
	for i := range r.Names {
		n := &name{text: fmt.Sprint("file ", i), owner: random.IntN(len(r.clients))}
		r.names = append(r.names, n)
		if err := r.publish(ctx, n.owner, n, random.Uint64()); err != nil {
			return fmt.Errorf("publish before any fault: %w", err)
		}
	}
	return nil
}

func (r *run) round(ctx context.Context, number int) error {
	random := rand.New(rand.NewPCG(r.Seed, uint64(number)))
	contested := &name{text: fmt.Sprint("contested ", number), owner: -1}
	var faults errgroup.Group
	var requests sync.WaitGroup
	for _, f := range plan(random, r.mesh.Topology, r.Storm) {
		r.Logf("round %d: %v", number, f)
		seed := random.Uint64()
		faults.Go(func() error { return r.strike(ctx, f, seed) })
		if f.Kind == Partition {
			requests.Go(func() { r.contest(ctx, f, contested, seed) })
		}
	}
	r.load(ctx, random, &requests)
	err := faults.Wait()
	ended := time.Now()
	if requests.Wait(); err != nil {
		return err
	}

	names := r.names
	if contested.taken {
		names = append([]*name{contested}, names...)
	}
	broken := r.awaitAgreement(ctx, names)
	round := Round{Agreed: time.Since(ended)}
	if broken == nil {
		broken = r.readAll(ctx, random, names)
	}
	if broken != nil {
		r.Logf("round %d: %v", number, broken)
		r.result.Faults = append(r.result.Faults, fmt.Errorf("after storm %d: %w", number, broken))
	}
	round.Vitals, err = r.meanVitals(ctx)
	r.result.Rounds = append(r.result.Rounds, round)
	r.Logf("round %d: agreed after %v; %v", number, round.Agreed.Round(100*time.Millisecond), round.Vitals)
	return err
}

func (r *run) note(change func(*Result)) {
	r.mu.Lock()
	defer r.mu.Unlock()
	change(&r.result)
}

// watch returns a function that reports whether a router has been up ever since.
func (r *run) watch(router int) (stayedUp func() bool) {
	life := r.lives[router].Load()
	return func() bool { return life%2 == 0 && r.lives[router].Load() == life }
}
