package demo

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
)

const (
	// quiet outlasts the silence after which a router finishes a partial copy,
	// and the two periods in which a request becomes a target.
	quiet         = 2*period + period/2
	settleTimeout = 30 * time.Second
	pollInterval  = 250 * time.Millisecond
)

// A view is one router's counters, and its copy of one file.
type view struct {
	dead bool
	copy api.Copy // Zero if it has none.

	served, fetched, hops uint64 // Of chunks.
	relayed, overheard    uint64 // Segments.
}

// subtract leaves what has been counted since an earlier view.
func (v *view) subtract(earlier view) {
	v.served -= earlier.served
	v.fetched -= earlier.fetched
	v.hops -= earlier.hops
	v.relayed -= earlier.relayed
	v.overheard -= earlier.overheard
}

// survey asks every router. It causes no traffic on the mesh.
func (d *demo) survey(ctx context.Context, f *file) ([]view, error) {
	views := make([]view, len(d.mesh.Routers))
	for i, r := range d.mesh.Routers {
		if err := r.Crashed(); err != nil {
			return nil, err
		}
		if !r.Running() {
			views[i].dead = true
			continue
		}
		status, err := api.Get[api.Status](ctx, client(r), "/api/v1/status")
		if err != nil {
			return nil, fmt.Errorf("ask %s for its status: %w", r.Name, err)
		}
		held, err := api.Get[api.Copy](ctx, client(r), "/api/v1/content/"+f.id.String())
		if err != nil && !notFound(err) {
			return nil, fmt.Errorf("ask %s for its copy: %w", r.Name, err)
		}
		t := status.Transfers
		views[i] = view{
			copy: held, served: t.ChunksServed, fetched: t.ChunksFetched, hops: t.ChunkHops,
			relayed: t.SegmentsRelayed, overheard: t.SegmentsOverheard,
		}
	}
	return views, nil
}

func notFound(err error) bool {
	e, ok := errors.AsType[*api.Error](err)
	return ok && e.Status == http.StatusNotFound
}

// placement asks the file's keeper, who may take a moment to hear of a new file.
func (d *demo) placement(ctx context.Context, f *file) (api.Placement, error) {
	for start := time.Now(); ; {
		p, err := api.Get[api.Placement](ctx, client(d.mesh.Routers[farCorner]), "/api/v1/directory/"+f.id.String())
		if err == nil {
			return p, nil
		}
		if !notFound(err) || time.Since(start) > settleTimeout {
			return p, fmt.Errorf("look up %q: %w", f.name, err)
		}
		if err := task.Sleep(ctx, pollInterval); err != nil {
			return p, err
		}
	}
}

// settle returns the mesh's state once it has stopped changing, or else as it is
// after settleTimeout.
func (d *demo) settle(ctx context.Context, f *file) ([]view, api.Placement, error) {
	var last []view
	for start, changed := time.Now(), time.Now(); time.Since(changed) < quiet; {
		if time.Since(start) > settleTimeout {
			d.say("Copies were still changing %s later.", seconds(settleTimeout))
			break
		}
		if err := task.Sleep(ctx, pollInterval); err != nil {
			return nil, api.Placement{}, err
		}
		views, err := d.survey(ctx, f)
		if err != nil {
			return nil, api.Placement{}, err
		}
		if !slices.Equal(views, last) {
			last, changed = views, time.Now()
		}
	}
	p, err := d.placement(ctx, f)
	return last, p, err
}
