package peering

import (
	"slices"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// lookSeldom is the longest wait between two readings of the kernel's tables.
const lookSeldom = 16 * time.Second

// A kernelWatcher reads the kernel's tables, less and less often while nothing changes.
// Any goroutine may call latest, and the rest is for one alone.
type kernelWatcher struct {
	view      atomic.Pointer[view]
	meshPaths map[int]map[mac]crossing // by the mesh interface's index

	// The mesh interfaces and links at the last reading.
	mesh  []int
	links []sublayer.LinkID

	lookEvery time.Duration
	lookAt    time.Time
}

// latest returns nil until the tables have been read.
func (k *kernelWatcher) latest() *view { return k.view.Load() }

// refresh reads the tables if that is due, or if the mesh interfaces or the neighbours
// have changed. It reports whether it did.
func (k *kernelWatcher) refresh(mesh []int, neighbours []routing.Neighbour, now time.Time) (fresh bool, _ error) {
	var links []sublayer.LinkID
	for _, n := range neighbours {
		links = append(links, n.LinkID)
	}
	changed := !slices.Equal(mesh, k.mesh) || !slices.Equal(links, k.links)
	if !changed && now.Before(k.lookAt) {
		return false, nil
	}
	v, err := look(mesh)
	if err != nil {
		return false, err
	}
	old := k.view.Swap(v)
	if changed || old == nil || !slices.Equal(old.hosts, v.hosts) {
		k.lookEvery = tick
	} else {
		k.lookEvery = min(2*k.lookEvery, lookSeldom)
	}
	k.mesh, k.links = mesh, links
	k.lookAt = now.Add(k.lookEvery - tick/2) // a little early, so that jitter skips no tick

	k.meshPaths = map[int]map[mac]crossing{}
	for _, device := range mesh {
		k.meshPaths[device] = meshPaths(device)
	}
	return true, nil
}
