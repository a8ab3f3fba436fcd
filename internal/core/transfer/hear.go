package transfer

import (
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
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
	brief
	// wanted is the latest want that this relay passed on.
	wanted struct {
		at    time.Time
		chunk uint32
		root  sublayer.RouterID
	}
	// following is set on a neighbour that we serve: when it last asked, and the
	// chunk after the last that it has asked for.
	following struct {
		at   time.Time
		next uint32
	}
	// prospect is set on a relay, which looks at its shelf when the want passes.
	prospect *prospect

	state hearingState
	// hops is the length of its route if the file is large, and relay whether we
	// are on it.
	hops  int
	relay bool
	took  bool // this relay took a copy, and raises the counter
}

// A brief is what a want tells those who hear it.
type brief struct {
	file    content.ID
	holders []sublayer.RouterID
	web     bool
	chosen  bool // by the provider, to keep a copy
}

func (b *brief) learn(m *message) {
	if b.file = m.File; m.briefs() {
		b.holders, b.web = m.Holders, m.Web
	}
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
		e.collect(f, false, now)
		return false
	}

	e.stats.SegmentsRelayed++
	if h := e.hearing(transferID{f.Segment.File, f.Route.Last()}, now); h != nil {
		h.note(f, true)
		// The counter must rise before the next router sees this very segment.
		if h.state == undecided && h.prospect != nil {
			o := e.offer(f, h.brief, meshcache.Relayed)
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
		if m, err := decodeMessage(f.Body); err == nil && m.Verb == verbWant && m.briefs() {
			e.mu.Lock()
			defer e.mu.Unlock()
			if h := e.hearing(transferID{m.File.Short(), f.Route[0]}, time.Now()); h != nil {
				h.learn(&m)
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
	if !f.Segment.Repair && e.downloads[f.Segment.File] == nil && e.uses(Bystanders) {
		if h = e.hearing(transferID{f.Segment.File, f.Route.Last()}, now); h != nil {
			h.note(f, false)
		}
	}
	if h != nil && h.state == undecided && h.identify(f) {
		o := e.offer(f, h.brief, meshcache.Overheard)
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
	if h.file.Short() != f.Segment.File && f.Segment.Index == 0 && f.Segment.Mix == 0 {
		h.file, _ = content.Block(f.Body).Claims()
	}
	return h.file.Short() == f.Segment.File
}

// collect adds a segment to its piece. It starts a piece if told to, or if the
// file is being kept or downloaded.
func (e *Engine) collect(f *sublayer.Frame, start bool, now time.Time) {
	s, overheard := &f.Segment, f.Route[f.Hop+1] != e.self
	in, d, id := e.intakes[s.File], e.downloads[s.File], pieceID{s.File, s.Chunk}
	if in != nil && !s.Repair {
		in.heard = now
		start = start || !in.copy.Has(s.Chunk)
	}
	if d != nil && (overheard || f.Arrived()) {
		d.hear(f, overheard, now)
		start = start || d.lacks(s.Chunk)
	}
	p := e.pieces.all[id]
	if p == nil && start && !s.Repair && s.Chunk < content.MaxChunks {
		p = e.pieces.open(id, now)
	}
	if p == nil || !p.add(f, overheard, now) && (p.whole() || !p.due.Equal(now)) {
		return
	}
	// It is whole, or its gaps can be asked for.
	if in != nil {
		signal(in.wake)
	}
	if d != nil {
		signal(d.wake)
	}
}
