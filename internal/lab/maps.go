package lab

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab/topology"
)

const (
	mapInterval = 100 * time.Millisecond
	// solidLink is the delivery, each way, from which a link must be on the
	// map. A daemon may fairly miss or shun a weaker one.
	solidLink = 0.5
)

// AwaitMaps waits until the running daemons have the map that the radio's
// present links call for: on each island, the same count of routers and of
// links, and the same living manager. It fails at once if a daemon has crashed.
//
// It knows only radio links between daemons, all with one key. Otherwise, poll
// Router.Status.
func (m *Mesh) AwaitMaps(ctx context.Context) error {
	var last error
	for {
		for _, r := range m.Routers {
			if err := r.Crashed(); err != nil {
				return err
			}
		}
		err := m.checkMaps(ctx)
		if err == nil {
			return nil
		}
		if last == nil || ctx.Err() == nil {
			last = err
		}
		if err := task.Sleep(ctx, mapInterval); err != nil {
			return fmt.Errorf("the maps do not agree: %w: %w", last, err)
		}
	}
}

func (m *Mesh) checkMaps(ctx context.Context) error {
	statuses := make([]*Status, len(m.Routers))
	var group errgroup.Group
	group.SetLimit(parallelism)
	for i, r := range m.Routers {
		if r.Running() {
			statuses[i] = new(Status)
			group.Go(func() (err error) {
				*statuses[i], err = r.Status(ctx)
				return err
			})
		}
	}
	if err := group.Wait(); err != nil {
		return err
	}

	var sure, possible [][2]int
	for a := range m.Routers {
		for b := range a {
			if statuses[a] == nil || statuses[b] == nil {
				continue
			}
			p := min(m.Radio.Delivery(a, b), m.Radio.Delivery(b, a))
			if p > 0 {
				possible = append(possible, [2]int{a, b})
			}
			if p >= solidLink {
				sure = append(sure, [2]int{a, b})
			}
		}
	}
	least, errLeast := topology.FromEdges(len(m.Routers), sure)
	most, errMost := topology.FromEdges(len(m.Routers), possible)
	if err := errors.Join(errLeast, errMost); err != nil {
		return err
	}
	return agree(statuses, least, most)
}

// agree says how the statuses fail to agree on a map between least and most.
// A router with no daemon has a nil status.
func agree(statuses []*Status, least, most *topology.Topology) error {
	for r, status := range statuses {
		if status == nil {
			continue
		}
		got, small, large := status.Mesh, least.Island(r), most.Island(r)
		isManager := func(other int) bool { return statuses[other].Router.ID == got.Manager }
		switch first := statuses[small[0]].Mesh; {
		case got.Routers < len(small) || got.Routers > len(large):
			return fmt.Errorf("r%d knows %d routers, want %s", r, got.Routers, span(len(small), len(large)))
		case got.Links < links(least, small) || got.Links > links(most, large):
			return fmt.Errorf("r%d knows %d links, want %s", r, got.Links, span(links(least, small), links(most, large)))
		case !slices.ContainsFunc(large, isManager):
			return fmt.Errorf("r%d has the manager %q, which is no running router in its reach", r, got.Manager)
		case got != first:
			return fmt.Errorf("r%d has %+v, but r%d has %+v", r, got, small[0], first)
		}
	}
	return nil
}

func links(t *topology.Topology, island []int) int {
	ends := 0
	for _, r := range island {
		ends += len(t.Neighbours(r))
	}
	return ends / 2
}

func span(low, high int) string {
	if low == high {
		return fmt.Sprint(low)
	}
	return fmt.Sprintf("%d to %d", low, high)
}
