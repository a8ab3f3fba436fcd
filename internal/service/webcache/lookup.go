package webcache

import (
	"context"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
)

// findTimeout is how long the keepers have before the gateway is asked anyway.
const findTimeout = 2 * time.Second

// A find is what is known of a query's response.
type find struct {
	index.Place
	// info is the keeper's account of file, or nil if it has not been asked.
	info *directory.Info
	file content.ID
	// held is set if the body can be had with no gateway, and here if it is local.
	held, here bool
}

// findHere looks without the mesh.
func (p *Proxy) findHere(q *query) find {
	f := find{Place: index.Lookup(q.url, q.header, p.gateway.Index.Get)}
	f.here = f.Entry != nil && p.covers(q, f.Entry)
	f.held = f.here
	return f
}

// findInMesh asks the keeper, which counts the request.
func (p *Proxy) findInMesh(ctx context.Context, q *query) (f find) {
	ctx, cancel := context.WithTimeout(ctx, findTimeout)
	defer cancel()
	g := p.gateway
	f.Place = index.Lookup(q.url, q.header, func(key string) *index.Entry {
		f.info, f.file = nil, content.ID{}
		if found, err := g.Directory.Find(ctx, key); err == nil {
			g.Index.Learn(found.Record)
			r, _ := found.Record.Decode() // with no record, it points at no file
			f.info, f.file = &found.Info, r.File
		}
		return g.Index.Get(key)
	})
	if f.Entry != nil {
		f.here = p.covers(q, f.Entry)
		f.held = f.here || f.info != nil && f.file == f.Entry.File && p.hasHolder(*f.info)
	}
	return f
}

// infoOn returns the keeper's account as it applies to a file. A new file takes
// over the demand for the one that it replaces, but not its copies.
func (f *find) infoOn(id content.ID) *directory.Info {
	if f.info == nil || f.file == id {
		return f.info
	}
	return &directory.Info{Size: content.UnknownSize, Popularity: f.info.Popularity, Target: f.info.Target, Deficit: f.info.Target, Web: true}
}

// hasHolder reports whether another router that can be reached has a whole file.
func (p *Proxy) hasHolder(info directory.Info) bool {
	m := p.gateway.Map()
	return slices.ContainsFunc(info.Holders, func(h directory.Holder) bool {
		_, reachable := m.Router(h.Router)
		return reachable && !h.Partial && h.Router != m.Self()
	})
}

// covers reports whether this router's copy has all that a query needs.
func (p *Proxy) covers(q *query, e *index.Entry) bool {
	c, err := p.gateway.Index.Store.Get(e.File)
	if err != nil || c.Complete {
		return c.Complete
	}
	span, partial := rules.FirstRange(q.header, e.Size)
	if !partial || span.First > span.Last || len(rules.List(q.header, "Range")) > 1 {
		return false
	}
	for chunk := span.First / content.ChunkSize; chunk <= span.Last/content.ChunkSize; chunk++ {
		if !c.Has(uint32(chunk)) {
			return false
		}
	}
	return true
}

// usable reports whether e may answer a query without validation.
func (p *Proxy) usable(ctx context.Context, q *query, e *index.Entry) bool {
	x := p.gateway.Index
	if !x.Stored(ctx, e).Satisfies(q.header) {
		return false
	}
	within := p.within(q, e)
	if within == 0 {
		return true
	}
	since, known := x.Since(ctx, e)
	return known && since <= within
}
