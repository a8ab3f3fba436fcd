package node

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/daemon/serve"
	"github.com/earshot-mesh/earshot/internal/service/webcache"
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
	cache := webcache.New(webcache.Config{
		Key: n.Identity.Key, Endpoint: n.endpoint, Map: n.Router.Map, Log: n.log,
		Store: n.Store, Directory: n.Directory, Files: n.Engine, Pins: n.Pins,
		Guard:           origin.Guard{Clients: c.AllowedClients, Origins: c.AllowedOrigins, Attached: origin.KernelAddresses()},
		TTR:             ttr.Rule{Min: c.WebTTRMin, Max: c.WebTTRMax, Step: 10 * c.WebTTRMin, Divisor: 2},
		TrustedGateways: c.TrustedGateways, Offline: c.Offline, Mirrors: mirrors,
	})
	proxy := cache.Proxy()

	n.api.MountWeb(cache.Pinner())
	n.fronts = append(n.fronts, proxy.Front)
	n.statuses = append(n.statuses, func(s *api.Status) { s.Web = cache.Status() })
	n.tasks = append(n.tasks, cache.Run)
	if c.Gateway {
		n.setGateway(cache, true)
	} else if c.DetectGateway && len(n.config.MeshInterfaces) > 0 {
		n.tasks = append(n.tasks, func(ctx context.Context) error { n.watchUplink(ctx, cache); return nil })
	}
	if c.Intercept != "" {
		n.tasks = append(n.tasks, func(ctx context.Context) error { return n.intercept(ctx, proxy) })
	}
	return nil
}

func (n *Node) setGateway(cache *webcache.Cache, open bool) {
	if cache.SetGateway(open) {
		n.log.Info("fetching from the web for other routers", "gateway", open)
		n.Router.UpdateProfile(func(p *routing.Profile) { p.Gateway = open })
	}
}

// watchUplink makes this router a gateway for as long as it has an uplink.
func (n *Node) watchUplink(ctx context.Context, cache *webcache.Cache) {
	for ctx.Err() == nil {
		if found, err := n.hasUplink(); err != nil {
			n.log.Debug("cannot look for an uplink", "error", err)
		} else {
			n.setGateway(cache, found)
		}
		_ = task.Sleep(ctx, uplinkEvery) // the loop sees that ctx has ended
	}
}

func (n *Node) hasUplink() (bool, error) {
	mesh, err := n.MeshInterfaces()
	if err != nil {
		return false, err
	}
	return origin.HasUplink(mesh)
}

// intercept serves the connections that the firewall redirects from port 80.
func (n *Node) intercept(ctx context.Context, proxy *webcache.Proxy) error {
	listener, err := net.Listen("tcp", n.config.Intercept)
	if err != nil {
		return fmt.Errorf("%w; choose another address with --intercept", err)
	}
	server := new(http.Server)
	proxy.Intercept(server)
	return serve.Web(ctx, server, listener, n.log)
}
