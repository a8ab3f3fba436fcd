package library

import (
	"fmt"
	"maps"

	"github.com/earshot-mesh/earshot/internal/base/content"
)

// The pins are mirrored in memory, since every poll looks at them. Whoever
// changes them holds l.naming.

func (l *Library) pinned(key string) (content.ID, bool) {
	l.pinning.Lock()
	defer l.pinning.Unlock()
	id, ok := l.pins[key]
	return id, ok
}

func (l *Library) allPins() map[string]content.ID {
	l.pinning.Lock()
	defer l.pinning.Unlock()
	return maps.Clone(l.pins)
}

// pinsOf returns the keys of a file's pins.
func (l *Library) pinsOf(id content.ID) (keys []string) {
	l.pinning.Lock()
	defer l.pinning.Unlock()
	for key, file := range l.pins {
		if file == id {
			keys = append(keys, key)
		}
	}
	return keys
}

func (l *Library) putPin(key string, id content.ID) error {
	l.pinning.Lock()
	defer l.pinning.Unlock()
	if _, known := l.pins[key]; !known && len(l.pins) >= maxPins {
		return fmt.Errorf("%w: the limit is %d names and ids", ErrTooManyPins, maxPins)
	}
	err := l.Store.PutPin(key, id)
	if err == nil {
		l.pins[key] = id
	}
	return err
}

func (l *Library) removePin(key string) error {
	l.pinning.Lock()
	defer l.pinning.Unlock()
	err := l.Store.RemovePin(key)
	if err == nil {
		delete(l.pins, key)
	}
	return err
}
