package webcache

import (
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/api"
)

// counters say how clients' requests were answered.
type counters struct {
	answers                          [sources]atomic.Int64
	passes, tunnels, refused, failed atomic.Int64
	// saved is the bytes that clients got without the origin sending them.
	saved, passedBytes atomic.Int64
}

func (c *counters) status() api.WebStatus {
	return api.WebStatus{
		LocalHits: c.answers[fromLocal].Load(), MeshHits: c.answers[fromMesh].Load(), GatewayHits: c.answers[fromGateway].Load(),
		Validated: c.answers[fromValidation].Load(), StaleHits: c.answers[fromStale].Load(), Misses: c.answers[fromOrigin].Load(),
		Passes: c.passes.Load(), Tunnels: c.tunnels.Load(), Refused: c.refused.Load(), Failed: c.failed.Load(),
		SavedBytes: c.saved.Load(), PassedBytes: c.passedBytes.Load(),
	}
}
