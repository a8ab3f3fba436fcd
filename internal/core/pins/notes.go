package pins

import (
	"fmt"
	"maps"
	"sync"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/meshcache"
)

// notes are the pinned names and ids, or the pushed names. They are mirrored in memory,
// since every poll of a name looks at them. Whoever changes them holds the lock
// of Pins.
type notes struct {
	store  *meshcache.Store
	prefix string // of their keys in the Store
	limit  int

	mu    sync.Mutex // never held while the disk is used
	byKey map[string]content.ID
}

func (n *notes) get(key string) (content.ID, bool) {
	n.mu.Lock()
	defer n.mu.Unlock()
	id, ok := n.byKey[key]
	return id, ok
}

func (n *notes) all() map[string]content.ID {
	n.mu.Lock()
	defer n.mu.Unlock()
	return maps.Clone(n.byKey)
}

func (n *notes) keysOf(id content.ID) (keys []string) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for key, file := range n.byKey {
		if file == id {
			keys = append(keys, key)
		}
	}
	return keys
}

func (n *notes) hasRoomFor(key string) bool {
	n.mu.Lock()
	defer n.mu.Unlock()
	_, known := n.byKey[key]
	return known || len(n.byKey) < n.limit
}

func (n *notes) put(key string, id content.ID) error {
	if !n.hasRoomFor(key) {
		return fmt.Errorf("%w: the limit is %d names and ids", ErrTooMany, n.limit)
	}
	if err := n.store.PutPin(n.prefix+key, id); err != nil {
		return err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.byKey[key] = id
	return nil
}

func (n *notes) remove(keys ...string) error {
	for _, key := range keys {
		if err := n.store.RemovePin(n.prefix + key); err != nil {
			return err
		}
		n.mu.Lock()
		delete(n.byKey, key)
		n.mu.Unlock()
	}
	return nil
}
