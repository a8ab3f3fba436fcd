package chaos

import (
	"context"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/lab"
)

const (
	// agreeWithin is short of the 5 minutes after which digests would hide a miss.
	agreeWithin = 90 * time.Second
	agreeEvery  = 500 * time.Millisecond
)

// awaitAgreement waits until the maps, the names and the counts of copies are right.
func (u *users) awaitAgreement(ctx context.Context, mesh *lab.Mesh, names []*name) error {
	ctx, cancel := context.WithTimeout(ctx, agreeWithin)
	defer cancel()
	if err := mesh.AwaitMaps(ctx); err != nil {
		return err
	}
	for last := ctx.Err(); ; {
		err := u.checkCopies(ctx)
		if err == nil {
			err = u.checkNames(ctx, names)
		}
		if err == nil {
			return nil
		}
		if ctx.Err() != nil && last != nil {
			return fmt.Errorf("no agreement after %v: %w", agreeWithin, last)
		}
		last = err
		_ = task.Sleep(ctx, agreeEvery) // if ctx ends, the next round says what was wrong
	}
}

// checkNames wants every router to give each name the same file.
func (u *users) checkNames(ctx context.Context, names []*name) error {
	for _, n := range names {
		var first api.File
		for router, client := range u.clients {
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
func (u *users) checkCopies(ctx context.Context) error {
	holders := map[content.ID][]int{}
	for _, n := range u.names {
		holders[n.id] = nil
	}
	for router, client := range u.clients {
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
		asker := int(id[0]) % len(u.clients)
		p, err := api.Get[api.Placement](ctx, u.clients[asker], "/api/v1/directory/"+id.String())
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
