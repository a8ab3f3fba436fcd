package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A transferID names one file on its way to one downloader.
type transferID struct {
	file uint64
	to   sublayer.RouterID
}

// A hearing is what a router remembers of another's transfer, so that it decides
// once and not for every segment.
type hearing struct {
	heard time.Time
	// The file and its holders are learnt from a want. A bystander that heard
	// none learns the file from a chunk's proof.
	file    content.ID
	holders []sublayer.RouterID
	// prospect is set on a relay, which looks at its shelf when the want passes.
	prospect *prospect

	state hearingState
	took  bool // this relay took a copy, and raises the counter
}

type hearingState uint8

const (
	undecided hearingState = iota
	deciding
	decided
)

// hearing returns nil if there are too many.
func (e *Engine) hearing(id transferID, now time.Time) *hearing {
	h := e.hearings[id]
	if h == nil {
		if len(e.hearings) >= maxHearings {
			return nil
		}
		h = new(hearing)
		e.hearings[id] = h
	}
	h.heard = now
	return h
}

// onData takes a segment that is addressed to this router.
func (e *Engine) onData(f *sublayer.Frame) (forward bool) {
	now := time.Now()
	e.mu.Lock()
	defer e.mu.Unlock()
	if f.Arrived() {
		if d := e.downloads[f.Segment.File]; d != nil {
			d.hear(f, now)
		}
		e.collect(f, false, now)
		return false
	}

	e.stats.SegmentsRelayed++
	if h := e.hearing(transferID{f.Segment.File, f.Route.Last()}, now); h != nil {
		// The counter must rise before the next router sees this very segment.
		if h.state == undecided && h.prospect != nil {
			o := e.offer(f, h.file, h.holders, meshcache.Relayed)
			d := e.decide(o, h.prospect)
			h.took = e.takeIn(o, d) && !h.prospect.held
			h.state, h.prospect = decided, nil
		}
		if h.took {
			f.Segment.Counter++
		}
	}
	// Bystanders will ask us for what they missed.
	e.collect(f, true, now)
	return true
}

func (e *Engine) onOverheard(f *sublayer.Frame) {
	switch {
	case f.Kind == sublayer.KindData:
		e.overhearData(f)
	case f.Kind == sublayer.KindWant && !slices.Contains(f.Route, e.self):
		if m, err := decodeMessage(f.Body); err == nil && m.Verb == verbWant && len(m.Holders) > 0 {
			e.mu.Lock()
			defer e.mu.Unlock()
			if h := e.hearing(transferID{m.File.Short(), f.Route[0]}, time.Now()); h != nil {
				h.file, h.holders = m.File, m.Holders
			}
		}
	}
}

func (e *Engine) overhearData(f *sublayer.Frame) {
	if slices.Contains(f.Route, e.self) {
		return // it has been here, or will be
	}
	now := time.Now()
	e.mu.Lock()
	defer e.mu.Unlock()
	e.stats.SegmentsOverheard++
	var h *hearing
	if !f.Segment.Repair {
		h = e.hearing(transferID{f.Segment.File, f.Route.Last()}, now)
	}
	if h != nil && h.state == undecided && h.identify(f) {
		o := e.offer(f, h.file, h.holders, meshcache.Overheard)
		h.state = deciding
		e.start(func() {
			d := e.consider(o)
			e.mu.Lock()
			defer e.mu.Unlock()
			e.takeIn(o, d)
			h.state = decided
		})
	}
	e.collect(f, h != nil && h.state != decided, now)
}

// identify reports whether the file's whole id is known.
func (h *hearing) identify(f *sublayer.Frame) bool {
	if h.file.Short() != f.Segment.File && f.Segment.Index == 0 {
		h.file, _ = content.Block(f.Body).Claims()
	}
	return h.file.Short() == f.Segment.File
}

// collect adds a segment to its piece. It starts a piece if told to, or if the
// file is being kept.
func (e *Engine) collect(f *sublayer.Frame, start bool, now time.Time) {
	s := &f.Segment
	in, id := e.intakes[s.File], pieceID{s.File, s.Chunk}
	if in != nil && !s.Repair {
		in.heard = now
		start = start || !in.copy.Has(s.Chunk)
	}
	p := e.pieces.all[id]
	if p == nil && start && s.Chunk < content.MaxChunks {
		p = e.pieces.open(id, now)
	}
	if p == nil || !p.add(f, now) {
		return
	}
	if in != nil {
		signal(in.wake)
	}
	if d := e.downloads[s.File]; d != nil {
		signal(d.wake)
	}
}
