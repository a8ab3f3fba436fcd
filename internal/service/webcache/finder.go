package webcache

import (
	"context"
	"log/slog"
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
	// part is set if some router in reach holds a part of the body, and none the whole.
	part bool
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
	f.here = f.Entry != nil && covers(fr.readableCopy(f.Entry.File), q, f.Entry)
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
		var whole, part bool
		if f.info != nil && f.file == f.Entry.File {
			whole, part = fr.holders(*f.info)
		}
		c := fr.readableCopy(f.Entry.File)
		f.here = covers(c, q, f.Entry)
		f.held = f.here || whole
		f.part = (part || c.Class != 0) && !whole && !c.Complete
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

// keepRecord stores a record whose file came to this router without it, as to a relay. A
// variant is found only through its URL's own record, so that is stored too.
func (fr *finder) keepRecord(s directory.Signed) error {
	e, err := index.Decode(s)
	if err != nil || e.Withdrawn || !fr.records.Trusts(e.Signer) {
		return err
	}
	fr.records.Learn(s)
	urlKey := index.Key(string(e.URL))
	if fr.records.Get(urlKey) == nil {
		ctx, cancel := context.WithTimeout(context.Background(), findTimeout)
		defer cancel()
		first, _ := fr.directory.Resolve(ctx, urlKey) // failing that, another holder may have it
		fr.records.Learn(first)
	}
	return fr.records.Keep(e, fr.records.Get(urlKey))
}

// gone reports whether it is certain that no router in reach has the whole of a file.
func (fr *finder) gone(ctx context.Context, id content.ID) bool {
	info, err := fr.directory.Describe(ctx, id)
	if err != nil {
		return false
	}
	whole, _ := fr.holders(info)
	return !whole && !fr.readableCopy(id).Complete
}

// holders reports whether other routers in reach have the whole of a file, or a part.
func (fr *finder) holders(info directory.Info) (whole, part bool) {
	m := fr.meshMap()
	for _, h := range info.Holders {
		if _, reachable := m.Router(h.Router); reachable && h.Router != m.Self() {
			whole, part = whole || !h.Partial, part || h.Partial
		}
	}
	return whole, part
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

// covers reports whether a copy has all that a query needs.
func covers(c meshcache.Copy, q *query, e *index.Entry) bool {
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
