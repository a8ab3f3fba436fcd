package vault

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Calls overtake other transfers in every queue, and are sent again if they take
// long. So a router has at most maxInFlight blocks of shares on the air, and fewer if
// their routes together would take more than airBudget.
const (
	maxInFlight = 4
	airBudget   = 300 * time.Millisecond
	blockFrames = share.BlockSize/sublayer.MaxBody + 1
)

// A pacer spaces out the calls that carry a share's block.
type pacer struct {
	inFlight *semaphore.Weighted // of airtime
	gap      time.Duration

	mu   sync.Mutex
	next time.Time
}

// newPacer returns a pacer for a rate in bytes a second.
func newPacer(rate int64) *pacer {
	return &pacer{inFlight: semaphore.NewWeighted(int64(airBudget)), gap: share.BlockSize * time.Second / time.Duration(rate)}
}

// run calls carry when its turn comes. One frame on its route takes frameCost.
func (p *pacer) run(ctx context.Context, frameCost time.Duration, carry func() error) error {
	airtime := int64(min(max(blockFrames*frameCost, airBudget/maxInFlight), airBudget))
	if err := p.inFlight.Acquire(ctx, airtime); err != nil {
		return err
	}
	defer p.inFlight.Release(airtime)
	if err := task.Sleep(ctx, p.takeTurn()); err != nil {
		return err
	}
	return carry()
}

// takeTurn books the next turn, and returns how long it is until then.
func (p *pacer) takeTurn() time.Duration {
	p.mu.Lock()
	defer p.mu.Unlock()
	now := time.Now()
	wait := max(p.next.Sub(now), 0)
	p.next = now.Add(wait + p.gap)
	return wait
}
