package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// An envelope is a message, and the frame that brought it.
type envelope struct {
	message
	frame sublayer.Frame
}

// onMessage leaves to Run whatever needs the disk, so that segments never wait
// for it.
func (e *Engine) onMessage(f *sublayer.Frame) (forward bool) {
	m, err := decodeMessage(f.Body)
	switch {
	case err != nil:
		e.count(&e.stats.Dropped)
	case m.Verb == verbWant || m.Verb == verbPromote:
		select {
		case e.inbox <- envelope{m, sublayer.Frame{Route: slices.Clone(f.Route), Hop: f.Hop}}:
		default:
			e.count(&e.stats.Dropped)
		}
	default:
		e.mu.Lock()
		defer e.mu.Unlock()
		if h := e.hearings[transferID{m.File.Short(), f.Route.Last()}]; h != nil && m.Verb == verbPlace {
			h.chosen = slices.Contains(m.Chosen, e.self)
		}
		if d := e.downloads[m.File.Short()]; d != nil && f.Arrived() && !m.Repair {
			d.answered(f.Route[0], &m, time.Now())
		}
		return true
	}
	return false
}

func (e *Engine) dispatch(in envelope) {
	f := &in.frame
	var handled bool
	if in.Verb == verbPromote {
		handled = e.promote(in.File, f.Route[0])
	} else {
		handled = e.onWant(&in.message, f)
	}
	if !handled && !f.Arrived() {
		e.send(f.Route, f.Hop+1, &in.message)
	}
}

// onWant answers for the chunks that this router has, and leaves the rest in m.
func (e *Engine) onWant(m *message, f *sublayer.Frame) (all bool) {
	c, _ := e.Store.Get(m.File) // with no copy, it has no chunks
	pull := e.merge(m, f, time.Now())
	var ours, rest []need
	for _, n := range m.Needs {
		if pull != nil || c.Has(n.Chunk) || e.recall(m.File, n.Chunk) != nil {
			ours = append(ours, n)
		} else {
			rest = append(rest, n)
		}
	}
	if len(m.Visits) > 0 && len(ours) > 0 {
		e.place(m, f.Back())
	}
	m.Needs = slices.Concat(rest, e.serve(m, ours, f.Back(), pull))
	switch {
	case len(m.Needs) == 0:
		return true
	case f.Arrived():
		absent := !m.Repair && len(rest) == len(m.Needs) && !e.getting(m.File)
		e.send(f.Back(), 0, &message{Verb: verbLack, File: m.File, Needs: m.Needs, Repair: m.Repair, Absent: absent})
	default:
		e.expect(m, f.Route)
	}
	return false
}

// getting reports whether more of a file may soon be here.
func (e *Engine) getting(id content.ID) bool {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.downloads[id.Short()] != nil || e.intakes[id.Short()] != nil || e.sources[id] != nil
}

// expect gets ready to decide on a transfer when its first segment comes back.
func (e *Engine) expect(m *message, route sublayer.Route) {
	now := time.Now()
	e.mu.Lock()
	if planner, ok := e.Policy.(meshcache.Planner); ok && len(m.Visits) > 0 {
		m.Visits = append(m.Visits, planner.Visit(m.File))
	}
	h := e.hearing(transferID{m.File.Short(), route[0]}, now)
	if h != nil {
		h.learn(m)
		h.wanted.at, h.wanted.chunk, h.wanted.root = now, m.Needs[0].Chunk, route.Last()
	}
	ready := h == nil || h.state != undecided || h.prospect != nil
	e.mu.Unlock()
	if ready {
		return
	}
	p := e.survey(m.File, sizeToKeep(m.Size))
	e.mu.Lock()
	defer e.mu.Unlock()
	h.prospect = p
}

// place lets a Planner choose the caches on the way back, and tells them ahead of
// the first segment.
func (e *Engine) place(m *message, route sublayer.Route) {
	planner, ok := e.Policy.(meshcache.Planner)
	if !ok {
		return
	}
	o, visits := e.offerOf(m.File, m.info()), slices.Clone(m.Visits)
	o.Route = route
	slices.Reverse(visits)
	e.mu.Lock()
	chosen := planner.Plan(o, visits)
	e.mu.Unlock()
	if len(chosen) > 0 {
		e.send(route, 0, &message{Verb: verbPlace, File: m.File, Chosen: chosen})
	}
}
