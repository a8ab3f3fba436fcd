package vault

import (
	"context"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxInFlight is how many blocks a router has on the air. Calls overtake other
// transfers in every queue, so there must be few.
const maxInFlight = 4

type semaphore chan struct{}

func (s semaphore) acquire(ctx context.Context) error {
	select {
	case s <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s semaphore) release() { <-s }

// A pacer spaces out blocks.
type pacer struct {
	inFlight semaphore
	gap      time.Duration

	mu   sync.Mutex
	next time.Time
}

func newPacer(rate int64) *pacer {
	return &pacer{inFlight: make(semaphore, maxInFlight), gap: share.BlockSize * time.Second / time.Duration(rate)}
}

// turn returns how long the next block must wait.
func (p *pacer) turn() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	wait := max(p.next.Sub(now), 0)
	p.next = now.Add(wait + p.gap)
	return wait
}

// paced runs a call that carries a block to or from a router, when its turn comes.
func (v *Vault) paced(ctx context.Context, peer sublayer.RouterID, carry func() error) error {
	if peer == v.Map().Self() {
		return carry()
	}
	if err := v.pacer.inFlight.acquire(ctx); err != nil {
		return err
	}
	defer v.pacer.inFlight.release()
	if !sleep(ctx, v.pacer.turn()) {
		return ctx.Err()
	}
	return carry()
}

// sleep returns false if ctx ends first.
func sleep(ctx context.Context, d time.Duration) bool {
	select {
	case <-time.After(d):
	case <-ctx.Done():
	}
	return ctx.Err() == nil
}
