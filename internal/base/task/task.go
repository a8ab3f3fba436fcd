// Package task starts, wakes and stops goroutines.
package task

import (
	"context"
	"sync"
	"time"
)

// Sleep waits for d. It returns ctx's error if ctx ends first, or had ended.
func Sleep(ctx context.Context, d time.Duration) error {
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-ctx.Done():
	case <-timer.C:
	}
	return ctx.Err()
}

// Every calls do after each pause of d, until ctx ends.
func Every(ctx context.Context, d time.Duration, do func()) {
	for Sleep(ctx, d) == nil {
		do()
	}
}

// A Signal wakes one goroutine, which receives from it. Notices that come while it
// is busy count as one.
type Signal chan struct{}

// NewSignal returns a Signal with no notice waiting.
func NewSignal() Signal { return make(Signal, 1) }

// Notify never blocks.
func (s Signal) Notify() {
	select {
	case s <- struct{}{}:
	default:
	}
}

// A Group is the goroutines that a part starts for as long as it runs. Unlike a
// sync.WaitGroup, it may be added to while it is being stopped.
type Group struct {
	ctx    context.Context
	cancel context.CancelFunc

	mu      sync.Mutex // orders Go and Stop
	running sync.WaitGroup
}

// NewGroup returns a Group that runs until Stop.
func NewGroup() *Group {
	ctx, cancel := context.WithCancel(context.Background())
	return &Group{ctx: ctx, cancel: cancel}
}

// Context ends when the Group is stopped.
func (g *Group) Context() context.Context { return g.ctx }

// Go runs f in a new goroutine, and reports false if the Group has been stopped.
func (g *Group) Go(f func(context.Context)) (started bool) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.ctx.Err() != nil {
		return false
	}
	g.running.Go(func() { f(g.ctx) })
	return true
}

// Stop ends the Group's context, and waits for its goroutines.
func (g *Group) Stop() {
	g.mu.Lock()
	g.cancel()
	g.mu.Unlock()
	g.running.Wait()
}
