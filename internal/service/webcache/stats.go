package webcache

import (
	"sync"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/api"
)

// counters say how clients' requests were answered.
type counters struct {
	answers                          [sources]atomic.Int64
	passes, tunnels, refused, failed atomic.Int64
	passedBytes                      atomic.Int64
	savings                          savings
}

// savings are the bytes that clients got, less those that origins sent for them.
type savings struct {
	mu sync.Mutex
	// The balance falls when a gateway has read ahead of a client, until the client gets there.
	// What is reported is the highest that it has been, since a counter must not fall.
	balance, highest int64
}

func (s *savings) add(delivered, fetched int64) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.balance += delivered - fetched
	s.highest = max(s.highest, s.balance)
}

func (s *savings) total() int64 {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.highest
}

func (c *counters) status() api.WebStatus {
	return api.WebStatus{
		LocalHits: c.answers[fromLocal].Load(), MeshHits: c.answers[fromMesh].Load(), GatewayHits: c.answers[fromGateway].Load(),
		Validated: c.answers[fromValidation].Load(), StaleHits: c.answers[fromStale].Load(),
		Misses: c.answers[fromOrigin].Load() + c.answers[fromRest].Load(),
		Passes: c.passes.Load(), Tunnels: c.tunnels.Load(), Refused: c.refused.Load(), Failed: c.failed.Load(),
		SavedBytes: c.savings.total(), PassedBytes: c.passedBytes.Load(),
	}
}
