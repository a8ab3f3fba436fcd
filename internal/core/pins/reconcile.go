package pins

import (
	"cmp"
	"context"

	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/meshcache"
)

// reconcile settles the reasons whose copies are not pinned. Folders of format 1 may
// have some, since its first daemon kept URLs' pins apart from the others. Each is
// settled as that daemon listed it: a name or an id as pinned, and a URL as not.
func (p *Pins) reconcile(ctx context.Context) error {
	var failed error
	for key := range p.notes.all() {
		failed = cmp.Or(failed, p.pinAgain(key))
	}
	err := p.store.EachRecord(func(r meshcache.Record) bool {
		if isURLPin(r) {
			failed = cmp.Or(failed, p.dropLapsedURL(r.Key))
		}
		return ctx.Err() == nil
	})
	return cmp.Or(err, failed)
}

// pinAgain leaves a copy that has gone for a check to find.
func (p *Pins) pinAgain(key string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	id, _ := p.notes.get(key)
	c, err := local.Copy(p.store, id)
	if err != nil || c.Class == 0 || c.Pinned {
		return err
	}
	return p.store.Update(id, func(c *meshcache.Copy) { c.Pinned = true })
}

func (p *Pins) dropLapsedURL(key string) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	stored, err := local.Record(p.store, key)
	if err != nil || !isURLPin(stored) {
		return err
	}
	c, err := local.Copy(p.store, stored.File)
	if err != nil || c.Pinned {
		return err
	}
	return p.removeURLs(stored)
}
