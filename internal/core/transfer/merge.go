package transfer

import (
	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/passing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/serve"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A merger decides whether this router answers a want for chunks that it does not
// have yet, by fetching them itself.
//
// It does so when the file enters the mesh here, when it is fetching the file anyway,
// and when it has just passed on another router's want for the same part. So a crowd's
// wants go one hop each, and no link carries a chunk twice.
type merger struct {
	merging   bool
	blocked   func(content.ID) bool
	send      wire.Sender
	mesh      fetch.Mesh
	sources   *download.Sources
	downloads *download.Manager
	watcher   *passing.Watcher
}

// merge returns where to get the chunks, or nil if the want is not taken over.
func (g *merger) merge(m *wire.Message, f *sublayer.Frame) *serve.Pull {
	if m.Repair {
		return nil
	}
	if source := g.sources.Get(m.File); source != nil {
		return &serve.Pull{Options: download.Options{Info: source.Info, ForOthers: true}}
	}
	own, downloading := g.downloads.Status(m.File)
	likeID := downloading && own.File != m.File
	switch {
	case m.Direct || len(m.Needs) == 0 || likeID || g.blocked(m.File):
		return nil
	case !f.Arrived():
		return g.mergeAsRelay(m, f, downloading)
	case downloading && !g.downloads.AsksThrough(m.File, f.Route[0]):
		// We were named as a holder, and our copy is still on its way.
		o := download.Options{Info: own.Info, Fallback: own.Fallback, ForOthers: true}
		return &serve.Pull{Options: o}
	}
	return nil
}

func (g *merger) mergeAsRelay(m *wire.Message, f *sublayer.Frame, downloading bool) *serve.Pull {
	if !g.merging {
		return nil
	}
	root := f.Route.Last()
	var route sublayer.Route // from the provider to us
	var inCrowd bool
	if downloading {
		route, inCrowd = g.downloads.JoinCrowd(m.File, root)
	} else {
		inCrowd = g.watcher.RelayedLike(m, f.Route)
	}
	if !inCrowd {
		return nil
	}
	if !m.Crowd {
		g.send(f.Back(), &wire.Message{Verb: wire.Crowd, File: m.File})
	}
	if route == nil {
		route = g.mesh.CrowdRoute(root)
	}
	// Routers whose maps differ grow different trees. If each waits only on one with
	// a shorter way, they still cannot wait in a ring.
	if route.Hops() >= f.Route.Hops() {
		return nil
	}
	o := download.Options{Info: m.Info(), Fallback: root, Root: root, ForOthers: true}
	return &serve.Pull{Options: o, Hops: f.Route.Hops()}
}
