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
	case f.Arrived() && d != nil:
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
	return &lead{info: m.info(), fallback: root, root: root, relaying: true}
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

// joinCrowd has d ask along the tree of a crowd's provider, if that is d's own.
// Routers that wait on each other must share one tree, or they could form a ring.
func (d *download) joinCrowd(root sublayer.RouterID) bool {
	if d.direct > 0 || d.source != nil || d.root != 0 && d.root != root || len(d.lanes) > 0 && d.lanes[0].provider() != root {
		return false
	}
	if d.root == 0 {
		d.root = root
		if route := d.crowdRoute(d.Map()); route != nil && len(d.lanes) > 0 {
			d.lanes[0].route, d.lanes = route, d.lanes[:1]
		}
	}
	return true
}
