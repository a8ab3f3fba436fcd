package meshcache

import "sync"

// locks are shared by all the parts of a Store. The parts cannot have one each,
// since they all change one transaction of one catalog.
type locks struct {
	// writing is held by whoever changes the Store, and is taken before state. It
	// guards the folder, the journal and the writing of extents.
	writing sync.Mutex
	// state guards the catalog, the budget, the inventory and the records. It is
	// never held while a chunk is written or anything is synced, so that a relay's
	// look at the catalog does not wait for the flash.
	state sync.Mutex
}

// both takes both locks, as in `defer l.both()()`.
func (l *locks) both() (unlock func()) {
	l.writing.Lock()
	l.state.Lock()
	return func() {
		l.state.Unlock()
		l.writing.Unlock()
	}
}

// withState calls f with the state lock held.
func (l *locks) withState(f func() error) error {
	l.state.Lock()
	defer l.state.Unlock()
	return f()
}

// eachPaged yields all that page returns, from a key on. It holds the state lock
// only while it gets a page, so yield may take its time, and call the Store.
func eachPaged[K, T any](l *locks, after K, page func(after K) ([]T, error), key func(T) K, yield func(T) (more bool)) error {
	for {
		l.state.Lock()
		items, err := page(after)
		l.state.Unlock()
		if err != nil || len(items) == 0 {
			return err
		}
		for _, item := range items {
			if !yield(item) {
				return nil
			}
		}
		after = key(items[len(items)-1])
	}
}
