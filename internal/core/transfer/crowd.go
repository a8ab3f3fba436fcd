package transfer

import (
	"time"

	"github.com/earshot-mesh/earshot/sublayer"
)

// merge decides whether this router answers a want for chunks that it does not
// have yet, by fetching them itself. If so it returns where from.
//
// It does when it is the file's way in from the web, when it is fetching the file
// anyway, and when it has just passed on another's want for the same part. So a
// crowd's wants go one hop each, and no link carries a chunk twice.
func (e *Engine) merge(m *message, f *sublayer.Frame, now time.Time) *lead {
	e.mu.Lock()
	defer e.mu.Unlock()
	if s := e.sources[m.File]; s != nil && !m.Repair {
		return &lead{info: s.info, relaying: true}
	}
	root, d := f.Route.Last(), e.downloads[m.File.Short()]
	switch {
	case m.Repair || m.Direct || e.blocked(m.File) || len(m.Needs) == 0 || d != nil && d.file != m.File:
		return nil
	case f.Arrived() && d != nil && d.laneThrough(f.Route[0]) == nil:
		return &lead{info: d.info, fallback: d.fallback, relaying: true}
	case f.Arrived() || !e.uses(Merging):
		return nil
	case d != nil && !d.joinCrowd(root):
		return nil
	case d == nil && !e.passedLike(m, f.Route, now):
		return nil
	}
	if !m.Crowd {
		e.send(f.Back(), 0, &message{Verb: verbCrowd, File: m.File})
	}
	// Routers whose maps differ grow different trees. If each waits only on one with
	// a shorter way, they still cannot wait in a ring.
	if e.depth(d, root) >= f.Route.Hops() {
		return nil
	}
	return &lead{info: m.info(), fallback: root, root: root, relaying: true, depth: f.Route.Hops()}
}

// depth is the length of this router's way to a crowd's provider. The download may
// be nil.
func (e *Engine) depth(d *download, root sublayer.RouterID) int {
	if d != nil && len(d.lanes) > 0 {
		return d.lanes[0].route.Hops()
	}
	return e.crowdRoute(root).Hops()
}

func (e *Engine) passedLike(m *message, route sublayer.Route, now time.Time) bool {
	chunk := m.Needs[0].Chunk
	for id, h := range e.hearings {
		w := &h.wanted
		if id.file == m.File.Short() && id.to != route[0] && w.root == route.Last() && now.Sub(w.at) < crowdWithin &&
			max(w.chunk, chunk)-min(w.chunk, chunk) <= readAhead {
			return true
		}
	}
	return false
}

// joinCrowd reports whether d has the same provider as a crowd, and if so has it
// ask along the crowd's tree. One that goes direct stays out of the tree, but can
// still feed those behind it.
func (d *download) joinCrowd(root sublayer.RouterID) bool {
	if d.source != nil || d.root != 0 && d.root != root || len(d.lanes) > 0 && d.lanes[0].provider() != root {
		return false
	}
	if d.root == 0 && d.direct == 0 {
		d.root = root
		if route := d.crowdRoute(root); route != nil && len(d.lanes) > 0 {
			d.lanes[0].route, d.lanes = route, d.lanes[:1]
		}
	}
	return true
}
