package node

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/service/webcache"
	"github.com/earshot-mesh/earshot/internal/service/webcache/gateway"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/routing"
)

// uplinkEvery is how often the kernel's routes are read for an uplink.
const uplinkEvery = 5 * time.Second

func (n *Node) wireWeb() error {
	c := n.config.Web
	mirrors := map[string]origin.Target{}
	for _, m := range c.Mirrors {
		if _, taken := mirrors[m.Name]; taken {
			return fmt.Errorf("two mirrors are named %q", m.Name)
		}
		mirrors[m.Name] = m.Upstream
	}
	guard := origin.Guard{Clients: c.AllowedClients, Origins: c.AllowedOrigins, Attached: origin.KernelAddresses()}
	g := gateway.New(gateway.Config{
		Index: index.New(index.Config{
			Key: n.Identity.Key, Store: n.Store, Endpoint: n.endpoint, Trusted: c.TrustedGateways,
			Now: index.KernelClock([]byte(n.Identity.ID.String())),
		}),
		Origin: origin.NewClient(guard, "earshot-"+n.Identity.ID.String()),
		Engine: n.Engine, Directory: n.Directory, Map: n.Router.Map, Log: n.log,
		TTR: ttr.Rule{Min: c.WebTTRMin, Max: c.WebTTRMax, Step: 10 * c.WebTTRMin, Divisor: 2},
	})
	proxy := webcache.New(g, webcache.Config{Offline: c.Offline, Mirrors: mirrors})

	n.api.MountWeb(proxy)
	n.fronts = append(n.fronts, proxy.Front)
	n.statuses = append(n.statuses, func(s *api.Status) { s.Web = proxy.Status() })
	n.tasks = append(n.tasks, func(ctx context.Context) error { g.Run(ctx); return nil })
	if c.Gateway {
		n.setGateway(g, true)
	} else if c.DetectGateway && len(n.config.MeshInterfaces) > 0 {
		n.tasks = append(n.tasks, func(ctx context.Context) error { n.watchUplink(ctx, g); return nil })
	}
	if c.Intercept != "" {
		n.tasks = append(n.tasks, func(ctx context.Context) error { return n.intercept(ctx, proxy) })
	}
	return nil
}

func (n *Node) setGateway(g *gateway.Gateway, open bool) {
	if g.Open.Swap(open) != open {
		n.log.Info("fetching from the web for other routers", "gateway", open)
		n.Router.UpdateProfile(func(p *routing.Profile) { p.Gateway = open })
	}
}

func (n *Node) watchUplink(ctx context.Context, g *gateway.Gateway) {
	for ctx.Err() == nil {
		if found, err := n.hasUplink(); err != nil {
			n.log.Debug("cannot look for an uplink", "error", err)
		} else {
			n.setGateway(g, found)
		}
		select {
		case <-time.After(uplinkEvery):
		case <-ctx.Done():
		}
	}
}

func (n *Node) hasUplink() (bool, error) {
	mesh, err := n.MeshInterfaces()
	if err != nil {
		return false, err
	}
	return origin.HasUplink(mesh)
}

func (n *Node) intercept(ctx context.Context, proxy *webcache.Proxy) error {
	listener, err := net.Listen("tcp", n.config.Intercept)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --intercept", err)
	}
	server := new(http.Server)
	proxy.Intercept(server)
	return n.serveHTTP(ctx, server, listener, classifyWeb)
}
