package chaos

import (
	"context"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
)

const (
	// agreeWithin is short of the 5 minutes after which digests would hide a miss.
	agreeWithin = 90 * time.Second
	agreeEvery  = 500 * time.Millisecond
)

// awaitAgreement waits until the maps, the names and the counts of copies are right.
func (r *run) awaitAgreement(ctx context.Context, names []*name) error {
	ctx, cancel := context.WithTimeout(ctx, agreeWithin)
	defer cancel()
	if err := r.mesh.AwaitMaps(ctx); err != nil {
		return err
	}
	for last := ctx.Err(); ; pause(ctx, agreeEvery) {
		err := r.checkCopies(ctx)
		if err == nil {
			err = r.checkNames(ctx, names)
		}
		if err == nil {
			return nil
		}
		if ctx.Err() != nil && last != nil {
			return fmt.Errorf("no agreement after %v: %w", agreeWithin, last)
		}
		last = err
	}
}

// checkNames wants every router to give each name the same file.
func (r *run) checkNames(ctx context.Context, names []*name) error {
	for _, n := range names {
		var first api.File
		for router, client := range r.clients {
			f, err := api.Get[api.File](ctx, client, api.Path("/api/v1/files/", n.text))
			if router == 0 {
				first = f
			}
			if err != nil {
				return fmt.Errorf("r%d: %w", router, err)
			}
			if f.ID != first.ID {
				return fmt.Errorf("r0 has %+v, but r%d has %+v", first, router, f)
			}
		}
	}
	return nil
}

// checkCopies wants each file's E to be the number of routers that have it whole.
func (r *run) checkCopies(ctx context.Context) error {
	holders := map[content.ID][]int{}
	for _, n := range r.names {
		holders[n.id] = nil
	}
	for router, client := range r.clients {
		page, err := api.Get[api.Copies](ctx, client, "/api/v1/content")
		if err != nil {
			return fmt.Errorf("r%d: %w", router, err)
		}
		for _, c := range page.Copies {
			if c.Complete {
				holders[c.ID] = append(holders[c.ID], router)
			}
		}
	}
	for id, routers := range holders {
		asker := int(id[0]) % len(r.clients)
		p, err := api.Get[api.Placement](ctx, r.clients[asker], "/api/v1/directory/"+id.String())
		if outcomeOf(err, true) == "404" && len(routers) == 0 {
			continue
		}
		if err != nil {
			return fmt.Errorf("routers %v hold a file, but r%d says: %w", routers, asker, err)
		}
		if p.Copies != len(routers) {
			return fmt.Errorf("routers %v hold a file, but r%d is told %+v", routers, asker, p)
		}
	}
	return nil
}
