package vault

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Calls overtake other transfers in every queue, and are sent again if they take
// long. So a router has at most maxInFlight blocks on the air, and fewer if their
// routes together would take more than airBudget.
const (
	maxInFlight = 4
	airBudget   = 300 * time.Millisecond
	blockFrames = share.BlockSize/sublayer.MaxBody + 1
)

// A pacer spaces out blocks.
type pacer struct {
	inFlight *semaphore.Weighted
	gap      time.Duration

	mu   sync.Mutex
	next time.Time
}

func newPacer(rate int64) *pacer {
	return &pacer{inFlight: semaphore.NewWeighted(int64(airBudget)), gap: share.BlockSize * time.Second / time.Duration(rate)}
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
	m := v.Map()
	if peer == m.Self() {
		return carry()
	}
	_, cost, _ := m.Distance(m.Self(), peer)
	airtime := int64(min(max(blockFrames*cost, airBudget/maxInFlight), airBudget))
	if err := v.pacer.inFlight.Acquire(ctx, airtime); err != nil {
		return err
	}
	defer v.pacer.inFlight.Release(airtime)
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
