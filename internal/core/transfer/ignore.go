package transfer

import (
	"cmp"
	"reflect"
	"slices"

	"github.com/earshot-mesh/earshot/sublayer"
)

// worthIgnoring is the size of a file whose segments cost more to capture than a
// new filter does to load.
const worthIgnoring = 2 << 20

// Ignored returns the frames that this router would drop if it overheard them,
// and a channel that is closed when that changes.
func (e *Engine) Ignored() ([]sublayer.Pattern, <-chan struct{}) {
	e.mu.Lock()
	defer e.mu.Unlock()
	return append(sublayer.Chatter(), e.ignored...), e.ignoredChanged
}

// updateIgnored finds the large transfers that we relay, or have declined. It
// needs the lock.
func (e *Engine) updateIgnored() {
	var ids []transferID
	for id, h := range e.hearings {
		if h.hops > 0 && (h.relay || h.state == decided && e.intakes[id.file] == nil && e.downloads[id.file] == nil) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b transferID) int { return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.to, b.to)) })
	var patterns []sublayer.Pattern
	for _, id := range ids {
		patterns = append(patterns, sublayer.Segments(id.file, id.to, e.hearings[id].hops))
	}
	if !reflect.DeepEqual(patterns, e.ignored) {
		close(e.ignoredChanged)
		e.ignored, e.ignoredChanged = patterns, make(chan struct{})
	}
}

// note records the route of a large transfer, for the filter.
func (h *hearing) note(f *sublayer.Frame, relay bool) {
	if f.Segment.Size >= worthIgnoring {
		h.hops, h.relay = f.Route.Hops(), relay
	}
}
