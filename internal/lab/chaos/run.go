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

// A run plays rounds, in which an injector and the users work side by side.
type run struct {
	seed         uint64
	storm, every time.Duration
	logf         func(format string, args ...any)

	mesh     *lab.Mesh
	injector *injector
	users    *users
	tally    *tally
}

// Run plays rounds on a mesh whose daemons come from Build, and agree on the map.
// An error means that it could not go on.
func Run(ctx context.Context, mesh *lab.Mesh, c Config) (Result, error) {
	began := time.Now()
	seen := &tally{result: Result{Hits: map[Kind]int{}, Outcomes: map[string]int{}}}
	var clients []*api.Client
	for _, router := range mesh.Routers {
		token, err := router.Token()
		if err != nil {
			return seen.result, err
		}
		clients = append(clients, &api.Client{Server: lab.URL, Token: token, HTTP: router.Client})
	}
	up := make(uptime, len(mesh.Routers))
	r := &run{
		seed: c.Seed, storm: c.Storm, every: c.Every, logf: c.Logf, mesh: mesh, tally: seen,
		injector: &injector{mesh: mesh, clients: clients, uptime: up, tally: seen, onLinks: map[*Fault]bool{}},
		users:    &users{clients: clients, uptime: up, tally: seen},
	}
	err := r.users.publishFirst(ctx, rand.New(rand.NewPCG(c.Seed, 0)), c.Names)
	for n := 1; err == nil; n++ {
		err = r.round(ctx, n)
		if time.Since(began) >= c.Length {
			break
		}
	}
	return seen.result, err
}

func (r *run) round(ctx context.Context, number int) error {
	random := rand.New(rand.NewPCG(r.seed, uint64(number)))
	contested := &name{text: fmt.Sprint("contested ", number), owner: -1}
	var faults errgroup.Group
	var requests sync.WaitGroup
	for _, f := range plan(random, r.mesh.Topology, r.storm) {
		r.logf("round %d: %v", number, f)
		seed := random.Uint64()
		faults.Go(func() error { return r.injector.play(ctx, f, seed) })
		if f.Kind == Partition {
			requests.Go(func() { r.users.contest(ctx, f, contested, seed) })
		}
	}
	r.users.load(ctx, random, r.storm, r.every, &requests)
	err := faults.Wait()
	ended := time.Now()
	requests.Wait()
	if err != nil {
		return err
	}

	names := r.users.names
	if contested.taken {
		names = append([]*name{contested}, names...)
	}
	broken := r.users.awaitAgreement(ctx, r.mesh, names)
	round := Round{Agreed: time.Since(ended)}
	if broken == nil {
		broken = r.users.readAll(ctx, random, names)
	}
	if broken != nil {
		r.logf("round %d: %v", number, broken)
		r.tally.note(func(result *Result) {
			result.Faults = append(result.Faults, fmt.Errorf("after storm %d: %w", number, broken))
		})
	}
	round.Vitals, err = meanVitals(ctx, r.mesh.Routers)
	r.tally.note(func(result *Result) { result.Rounds = append(result.Rounds, round) })
	r.logf("round %d: agreed after %v; %v", number, round.Agreed.Round(100*time.Millisecond), round.Vitals)
	return err
}

// A tally is a Result that many goroutines add to.
type tally struct {
	mu     sync.Mutex
	result Result
}

func (t *tally) note(change func(*Result)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	change(&t.result)
}

// uptime counts each router's stops and starts, so the count is odd while it is down.
type uptime []atomic.Int32

// flip notes that a router has gone down, or has come up again.
func (u uptime) flip(router int) { u[router].Add(1) }

// watch returns a function that reports whether a router has been up ever since.
func (u uptime) watch(router int) (stayedUp func() bool) {
	count := u[router].Load()
	return func() bool { return count%2 == 0 && u[router].Load() == count }
}
