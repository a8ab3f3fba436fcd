package webcache

import (
	"context"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/rules"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// findTimeout is how long the keepers have before the gateway is asked anyway.
const findTimeout = 2 * time.Second

// A finding is what is known of a query's response, before any origin is asked.
type finding struct {
	index.Place
	// info is what the keeper knows of file, or nil if it has not been asked.
	info *directory.Info
	file content.ID
	// held is set if the body can be had with no gateway, and here if it is on this router.
	held, here bool
}

// infoOn returns what the keeper knows, as it applies to a file. A new file takes
// over the demand for the one that it replaces, but not its copies.
func (f *finding) infoOn(id content.ID) *directory.Info {
	if f.info == nil || f.file == id {
		return f.info
	}
	return &directory.Info{Size: content.UnknownSize, Popularity: f.info.Popularity, Target: f.info.Target, Deficit: f.info.Target, Web: true}
}

// A finder looks for stored responses and their bodies, on this router and in the mesh.
// It never asks an origin.
type finder struct {
	records   *index.Index
	copies    local.Copies
	directory Directory
	meshMap   func() *routing.Map
	log       *slog.Logger
}

// findHere looks without the mesh.
func (fr *finder) findHere(q *query) finding {
	f := finding{Place: index.Lookup(q.url, q.header, fr.records.Get)}
	f.here = f.Entry != nil && fr.covers(q, f.Entry)
	f.held = f.here
	return f
}

// findInMesh asks the keeper, which counts the request.
func (fr *finder) findInMesh(ctx context.Context, q *query) (f finding) {
	ctx, cancel := context.WithTimeout(ctx, findTimeout)
	defer cancel()
	f.Place = index.Lookup(q.url, q.header, func(key string) *index.Entry {
		f.info, f.file = fr.askKeeper(ctx, key)
		return fr.records.Get(key)
	})
	if f.Entry != nil {
		f.here = fr.covers(q, f.Entry)
		elsewhere := f.info != nil && f.file == f.Entry.File && fr.hasHolder(*f.info)
		f.held = f.here || elsewhere
	}
	return f
}

// latest returns the later of this router's record for a key and its keeper's, or nil.
func (fr *finder) latest(ctx context.Context, key string) *index.Entry {
	fr.askKeeper(ctx, key)
	return fr.records.Get(key)
}

// askKeeper learns the keeper's record for a key. It returns the file at which that points
// and what the keeper knows of it, which is nil if the keeper did not answer.
func (fr *finder) askKeeper(ctx context.Context, key string) (*directory.Info, content.ID) {
	found, err := fr.directory.Find(ctx, key)
	if err != nil {
		return nil, content.ID{}
	}
	fr.records.Learn(found.Record)
	r, _ := found.Record.Decode() // with no record, it points at no file
	return &found.Info, r.File
}

// gone reports whether it is certain that no router in reach has the whole of a file.
func (fr *finder) gone(ctx context.Context, id content.ID) bool {
	info, err := fr.directory.Describe(ctx, id)
	if err != nil {
		return false
	}
	return !fr.hasHolder(info) && !fr.readableCopy(id).Complete
}

// hasHolder reports whether another router that can be reached has a whole file.
func (fr *finder) hasHolder(info directory.Info) bool {
	m := fr.meshMap()
	return slices.ContainsFunc(info.Holders, func(h directory.Holder) bool {
		_, reachable := m.Router(h.Router)
		return reachable && !h.Partial && h.Router != m.Self()
	})
}

// readableCopy returns this router's copy of a file. A failing disk is logged and gives
// the empty copy, so that the client is served from the mesh or the origin instead.
func (fr *finder) readableCopy(id content.ID) meshcache.Copy {
	c, err := local.Copy(fr.copies, id)
	if err != nil {
		fr.log.Warn("cannot look for a URL's copy", "file", id, "error", err)
		return meshcache.Copy{}
	}
	return c
}

// covers reports whether this router's copy has all that a query needs.
func (fr *finder) covers(q *query, e *index.Entry) bool {
	c := fr.readableCopy(e.File)
	if c.Complete {
		return true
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
