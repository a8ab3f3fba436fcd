// Package lru is a map that forgets what was used longest ago.
package lru

import (
	"container/list"
	"sync"
)

// A Map holds values up to a total cost. It is safe for concurrent use.
type Map[K comparable, V any] struct {
	mu    sync.Mutex
	room  int
	order list.List // of item, the latest first
	items map[K]*list.Element
}

type item[K comparable, V any] struct {
	key   K
	value V
	cost  int
}

// New returns an empty Map.
func New[K comparable, V any](room int) *Map[K, V] {
	return &Map[K, V]{room: room, items: map[K]*list.Element{}}
}

// Get returns a key's value, which counts as a use.
func (m *Map[K, V]) Get(key K) (value V, ok bool) {
	m.mu.Lock()
	defer m.mu.Unlock()
	e := m.items[key]
	if e == nil {
		return value, false
	}
	m.order.MoveToFront(e)
	return e.Value.(item[K, V]).value, true
}

// Put sets a key's value.
func (m *Map[K, V]) Put(key K, value V, cost int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(m.items[key])
	m.items[key] = m.order.PushFront(item[K, V]{key, value, cost})
	for m.room -= cost; m.room < 0; {
		m.remove(m.order.Back())
	}
}

// Delete forgets a key.
func (m *Map[K, V]) Delete(key K) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(m.items[key])
}

func (m *Map[K, V]) remove(e *list.Element) {
	if e != nil {
		gone := m.order.Remove(e).(item[K, V])
		m.room += gone.cost
		delete(m.items, gone.key)
	}
}
