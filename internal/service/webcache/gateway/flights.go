package gateway

import (
	"sync"
)

// A flight is an Ask that is being answered, for which others with the same key wait.
type flight struct {
	done   chan struct{}
	result Result // set before done is closed
}

// flights are those under way, by the key of their response.
type flights struct {
	mu    sync.Mutex
	byKey map[string]*flight
}

func newFlights() *flights { return &flights{byKey: map[string]*flight{}} }

// join returns the flight for a key, or nil if there are too many. The caller that
// starts a flight leads it, and must finish it.
func (fs *flights) join(key string) (f *flight, leads bool) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	if f := fs.byKey[key]; f != nil {
		return f, false
	}
	if len(fs.byKey) == maxFlights {
		return nil, false
	}
	f = &flight{done: make(chan struct{})}
	fs.byKey[key] = f
	return f, true
}

// finish gives a flight's result to all who wait for it.
func (fs *flights) finish(key string, result Result) {
	fs.mu.Lock()
	defer fs.mu.Unlock()
	f := fs.byKey[key]
	delete(fs.byKey, key)
	f.result = result
	close(f.done)
}
