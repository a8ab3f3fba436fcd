package pins

import (
	"maps"
	"slices"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

const (
	// maxPushed is the most names whose files a router keeps for other publishers.
	maxPushed = 8192
	// pushedPrefix sets their notes apart from the operator's pins, in the Store.
	pushedPrefix = "pushed/"
)

// Pushed returns the file that was pushed here for a name's key.
func (p *Pins) Pushed(key string) (id content.ID, pushed bool) { return p.pushed.get(key) }

// PushedKeys returns, in order, the keys of the names whose files were pushed here.
func (p *Pins) PushedKeys() []string { return slices.Sorted(maps.Keys(p.pushed.all())) }

// HasRoomForPushed reports whether KeepPushed would stay within its limit.
func (p *Pins) HasRoomForPushed(key string) bool { return p.pushed.hasRoomFor(key) }

// KeepPushed durably keeps the file for a name's publisher, in place of any other file.
func (h *Hold) KeepPushed(key string) error { return h.pins.keepPushed(key, h.id) }

func (p *Pins) keepPushed(key string, id content.ID) error {
	return p.durably(func() error {
		old, _ := p.pushed.get(key)
		return p.moveReason(old, id, func() error { return p.pushed.put(key, id) })
	})
}

// LetGo leaves a pushed copy to the cache, unless it has another reason to be pinned. It
// does nothing if another file has been pushed for the name since.
func (p *Pins) LetGo(key string, id content.ID) error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if at, pushed := p.pushed.get(key); !pushed || at != id {
		return nil
	}
	if err := p.pushed.remove(key); err != nil {
		return err
	}
	return p.settle(id)
}
