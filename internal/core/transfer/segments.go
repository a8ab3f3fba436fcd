package transfer

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/core/transfer/download"
	"github.com/earshot-mesh/earshot/internal/core/transfer/passing"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A segmentHandler takes the segments that the sub-layer hears. It runs on the
// sub-layer's goroutines, so it never waits.
type segmentHandler struct {
	self       sublayer.RouterID
	bystanders bool
	pieces     *piece.Table
	downloads  *download.Manager
	watcher    *passing.Watcher
	copier     *passing.Copier

	relayed, overheard atomic.Uint64
}

// onSegment takes a segment that is addressed to this router.
func (h *segmentHandler) onSegment(f *sublayer.Frame) (forward bool) {
	now := time.Now()
	if f.Arrived() {
		h.collect(f, h.downloads.Segment(f, false, now), false, now)
		return false
	}
	h.relayed.Add(1)
	if h.watcher.RelayedSegment(f, now) {
		f.Segment.Counter++
	}
	// A relay always collects, since bystanders will ask it for what they missed.
	h.collect(f, true, false, now)
	return true
}

// onOverheard takes a frame that is addressed to another router.
func (h *segmentHandler) onOverheard(f *sublayer.Frame) {
	if slices.Contains(f.Route, h.self) {
		return // it has been here, or will be
	}
	switch f.Kind {
	case sublayer.KindWant:
		if m, err := wire.Decode(f.Body); err == nil {
			h.watcher.OverheardWant(&m, f.Route)
		}
	case sublayer.KindData:
		now := time.Now()
		h.overheard.Add(1)
		var useful bool
		if h.downloads.Has(f.Segment.File) {
			useful = h.downloads.Segment(f, true, now)
		} else if h.bystanders && !f.Segment.Repair {
			useful = h.watcher.OverheardSegment(f, now)
		}
		h.collect(f, useful, true, now)
	}
}

// collect adds a segment to its piece, and wakes whoever can now verify or repair it.
// A piece is begun only if someone has a use for it.
func (h *segmentHandler) collect(f *sublayer.Frame, useful, overheard bool, now time.Time) {
	useful = h.copier.Segment(&f.Segment, now) || useful
	if h.pieces.Add(f, useful, overheard, now) {
		h.copier.Wake(f.Segment.File)
		h.downloads.Wake(f.Segment.File)
	}
}
