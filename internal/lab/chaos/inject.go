package chaos

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
	"github.com/earshot-mesh/earshot/internal/lab/radio"
)

// heldBack lets dozens of frames overtake one.
const heldBack = 30 * time.Millisecond

// An injector makes faults happen, many at once.
type injector struct {
	mesh    *lab.Mesh
	clients []*api.Client
	uptime  uptime
	tally   *tally

	mu      sync.Mutex
	onLinks map[*Fault]bool // the faults that are harming links
}

// play runs a fault from its start to its end, and counts what it hit.
func (in *injector) play(ctx context.Context, f Fault, seed uint64) (err error) {
	_ = task.Sleep(ctx, f.At)
	hits := len(f.Routers)
	switch f.Kind {
	case Loss, OneWay, Partition:
		hits = in.harmLinks(ctx, f)
	case Reordering, Duplicates:
		hits = in.harmFrames(ctx, f, rand.New(rand.NewPCG(seed, 0)))
	case Crash, Restart:
		err = in.takeDown(ctx, f)
	case ClockJump:
		hits, err = in.setClocks(ctx, f)
	}
	in.tally.note(func(result *Result) { result.Hits[f.Kind] += hits })
	return err
}

// harmLinks returns the number of one-way links that the fault made worse.
func (in *injector) harmLinks(ctx context.Context, f Fault) (hits int) {
	set := func(change func()) (worse int) {
		in.mu.Lock()
		defer in.mu.Unlock()
		change()
		for _, l := range in.mesh.Topology.Links() {
			for _, way := range []struct {
				from, to int
				delivery float64
			}{{l.A, l.B, l.AB}, {l.B, l.A, l.BA}} {
				if f.delivery(way.from, way.to) < way.delivery {
					worse++
				}
				for other := range in.onLinks {
					way.delivery = min(way.delivery, other.delivery(way.from, way.to))
				}
				in.mesh.Radio.SetDelivery(way.from, way.to, way.delivery)
			}
		}
		return worse
	}
	hits = set(func() { in.onLinks[&f] = true })
	_ = task.Sleep(ctx, f.For)
	set(func() { delete(in.onLinks, &f) })
	return hits
}

// delivery is the most that a fault lets through from one router to another.
func (f *Fault) delivery(from, to int) float64 {
	if f.Kind == Partition && slices.Contains(f.Routers, from) != slices.Contains(f.Routers, to) {
		return 0
	}
	for pair := range slices.Chunk(f.Routers, 2) {
		if f.Kind == OneWay && pair[0] == from && pair[1] == to {
			return 0
		}
	}
	return 1 - f.Share
}

func (in *injector) harmFrames(ctx context.Context, f Fault, random *rand.Rand) (hits int) {
	rule := radio.Rule{Match: func(radio.Frame) bool { return random.Float64() < f.Share }, Duplicates: 1}
	if f.Kind == Reordering {
		rule.Duplicates, rule.Delay = 0, heldBack
	}
	hook := in.mesh.Radio.Add(rule)
	defer hook.Remove()
	_ = task.Sleep(ctx, f.For)
	return hook.Hits()
}

// takeDown keeps crashed routers down for the spell. A restart is over at once, so
// that the others never see the router leave.
func (in *injector) takeDown(ctx context.Context, f Fault) (err error) {
	for _, n := range f.Routers {
		in.uptime.flip(n)
		if f.Kind == Crash {
			in.mesh.Routers[n].Kill()
			continue
		}
		err = errors.Join(err, in.mesh.Routers[n].Restart(ctx))
		in.uptime.flip(n)
	}
	if f.Kind == Crash {
		_ = task.Sleep(ctx, f.For)
		for _, n := range f.Routers {
			err = errors.Join(err, in.mesh.Routers[n].Start(ctx))
			in.uptime.flip(n)
		}
	}
	return err
}

// setClocks returns how many daemons then told the wrong year. They stay wrong.
func (in *injector) setClocks(ctx context.Context, f Fault) (hits int, _ error) {
	for i, n := range f.Routers {
		stayedUp := in.uptime.watch(n)
		_, err := askProbe(ctx, in.mesh.Routers[n], "/skew/"+time.Until(time.Date(f.Years[i], time.July, 1, 0, 0, 0, 0, time.UTC)).String())
		var s api.Status
		if err == nil {
			s, err = api.Get[api.Status](ctx, in.clients[n], "/api/v1/status")
		}
		switch {
		case !stayedUp():
		case err != nil:
			return hits, err
		case s.Router.Time.Year() != f.Years[i]:
			return hits, fmt.Errorf("r%d was set to %d, but says %v", n, f.Years[i], s.Router.Time)
		default:
			hits++
		}
	}
	return hits, nil
}
