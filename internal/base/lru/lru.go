// Package lru is a map that forgets what was used longest ago.
package lru

import (
	"container/list"
	"iter"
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

// New returns an empty Map, whose values may cost room in all.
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

// Put sets a key's value, and forgets the least recently used until all fit.
func (m *Map[K, V]) Put(key K, value V, cost int) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(m.items[key])
	m.items[key] = m.order.PushFront(item[K, V]{key, value, cost})
	m.room -= cost
	for m.room < 0 {
		m.remove(m.order.Back())
	}
}

// Delete forgets a key.
func (m *Map[K, V]) Delete(key K) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.remove(m.items[key])
}

// Len is the number of keys.
func (m *Map[K, V]) Len() int {
	m.mu.Lock()
	defer m.mu.Unlock()
	return len(m.items)
}

// All yields every key and value, the latest used first, and counts as no use. The
// Map is locked meanwhile, so the loop must not call it.
func (m *Map[K, V]) All() iter.Seq2[K, V] {
	return func(yield func(K, V) bool) {
		m.mu.Lock()
		defer m.mu.Unlock()
		for e := m.order.Front(); e != nil; e = e.Next() {
			if it := e.Value.(item[K, V]); !yield(it.key, it.value) {
				return
			}
		}
	}
}

func (m *Map[K, V]) remove(e *list.Element) {
	if e != nil {
		gone := m.order.Remove(e).(item[K, V])
		m.room += gone.cost
		delete(m.items, gone.key)
	}
}
