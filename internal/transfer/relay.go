package transfer

import (
	"slices"
	"time"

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
		e.count(&e.stats.Dropped, 1)
	case m.Verb == verbWant || m.Verb == verbPromote:
		select {
		case e.inbox <- envelope{m, sublayer.Frame{Route: slices.Clone(f.Route), Hop: f.Hop}}:
		default:
			e.count(&e.stats.Dropped, 1)
		}
	case f.Arrived():
		e.mu.Lock()
		defer e.mu.Unlock()
		if d := e.downloads[m.File.Short()]; d != nil && !m.Repair {
			d.answered(f.Route[0], &m, time.Now())
		}
	default:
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
	source := e.source(m.File)
	var ours, rest []need
	for _, n := range m.Needs {
		if c.Has(n.Chunk) || source != nil || e.recall(m.File, n.Chunk) != nil {
			ours = append(ours, n)
		} else {
			rest = append(rest, n)
		}
	}
	m.Needs = slices.Concat(rest, e.serve(m, ours, f.Back()))
	switch {
	case len(m.Needs) == 0:
		return true
	case f.Arrived():
		e.lack(f.Back(), m, m.Needs...)
	default:
		e.expect(m, f.Route[0])
	}
	return false
}

func (e *Engine) lack(route sublayer.Route, want *message, needs ...need) {
	e.send(route, 0, &message{Verb: verbLack, File: want.File, Needs: needs, Repair: want.Repair})
}

// expect gets ready to decide on a transfer when its first segment comes back.
func (e *Engine) expect(m *message, downloader sublayer.RouterID) {
	e.mu.Lock()
	h := e.hearing(transferID{m.File.Short(), downloader}, time.Now())
	ready := h == nil || h.state != undecided || h.prospect != nil
	e.mu.Unlock()
	if ready {
		return
	}
	p := e.survey(m.File, sizeToKeep(m.Size))
	e.mu.Lock()
	defer e.mu.Unlock()
	h.file, h.holders, h.prospect = m.File, m.Holders, p
}
