package directory

import (
	"slices"
	"sync"

	"github.com/earshot-mesh/earshot/internal/mesh/overlay"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A view follows the map, and works out its overlay and Ring once for each change.
// It is safe for concurrent use.
type view struct {
	latestMap func() *routing.Map

	mu      sync.Mutex
	m       *routing.Map
	overlay *overlay.Overlay
	ring    *Ring
}

func newView(latestMap func() *routing.Map) *view {
	return &view{latestMap: latestMap, ring: NewRing(nil)}
}

// current returns the latest map and its Ring. The Ring is the same pointer for as
// long as its members stay the same, so comparing pointers shows a change.
func (v *view) current() (*routing.Map, *Ring) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.refresh()
	return v.m, v.ring
}

// clusters returns the latest map and its overlay.
func (v *view) clusters() (*routing.Map, *overlay.Overlay) {
	v.mu.Lock()
	defer v.mu.Unlock()
	v.refresh()
	return v.m, v.overlay
}

// keeper returns the router that keeps a position.
func (v *view) keeper(position uint32) sublayer.RouterID {
	_, ring := v.current()
	return ring.Winners(position, 1)[0].ID
}

func (v *view) refresh() {
	m := v.latestMap()
	if m == v.m {
		return
	}
	v.m, v.overlay = m, overlay.Of(m)
	if members := membersOf(m, v.overlay); !slices.Equal(members, v.ring.members) {
		v.ring = NewRing(members)
	}
}
