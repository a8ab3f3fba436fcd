package webcache

import (
	"crypto/ed25519"
	"encoding/hex"
	"sync/atomic"

	"github.com/earshot-mesh/earshot/internal/api"
)

type counters struct {
	answers                          [sources]atomic.Int64
	passes, tunnels, refused, failed atomic.Int64
	saved, passedBytes               atomic.Int64
}

// Status returns what the Proxy has done since it started.
func (p *Proxy) Status() api.WebStatus {
	g, c := p.gateway, &p.stats
	s := api.WebStatus{
		Gateway: g.Open.Load(), Key: hex.EncodeToString(g.Index.Key.Public().(ed25519.PublicKey)),
		LocalHits: c.answers[fromLocal].Load(), MeshHits: c.answers[fromMesh].Load(), GatewayHits: c.answers[fromGateway].Load(),
		Validated: c.answers[fromValidation].Load(), StaleHits: c.answers[fromStale].Load(), Misses: c.answers[fromOrigin].Load(),
		Passes: c.passes.Load(), Tunnels: c.tunnels.Load(), Refused: c.refused.Load(), Failed: c.failed.Load(),
		OriginRequests: g.Requests.Load(), FetchedBytes: g.Bytes.Load(), SavedBytes: c.saved.Load(), PassedBytes: c.passedBytes.Load(),
	}
	for _, r := range g.Map().Routers() {
		if r.Profile.Gateway {
			s.Gateways++
		}
	}
	return s
}
