package supervisor

import (
	"context"
	"errors"
	"log/slog"
	"net"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/daemon/interfaces"
	"github.com/earshot-mesh/earshot/internal/daemon/node"
	"github.com/earshot-mesh/earshot/internal/daemon/serve"
	"github.com/earshot-mesh/earshot/internal/mesh/udp"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A router is a Node, and what it holds of this machine.
type router struct {
	settings *settings
	folder   dataFolder
	listener net.Listener
	socket   *udp.Conn // nil if it is alone

	node   *node.Node
	setKey func(sublayer.Key)
	tasks  []func(context.Context) error // which run beside the Node
}

// start returns a router that must then be run. It prefers the stick with lastDir.
func (d *Daemon) start(s *settings, lastDir string) (*router, error) {
	d.level.Set(s.config.LogLevel)
	listener, err := d.listener.open(s.config.Listen)
	if err != nil {
		return nil, err
	}
	r := &router{settings: s, listener: listener, folder: dataFolder{place: findPlace(s.config.DataDir, lastDir)}}
	if len(s.config.MeshInterfaces) > 0 && s.key != nil {
		r.socket, err = udp.Listen()
		if err != nil {
			return nil, errors.Join(err, r.release())
		}
	}
	used, err := r.build(d.log)
	if err != nil {
		return nil, errors.Join(err, r.release())
	}
	r.node.Given = d.Given
	r.wire(d.stale.Load, d.log)
	r.logStart(used, d.log)
	return r, nil
}

// build makes the Node, and returns the settings that it was given. A stick that does
// not work is treated as absent, since the router can still relay, and serve its
// readers from next door.
func (r *router) build(log *slog.Logger) (config.Config, error) {
	key, conn := sublayer.NewKey(), sublayer.Conn(nil) // a router that is alone shares its key with nobody
	if r.socket != nil {
		key, conn = *r.settings.key, r.socket
	}
	c, err := r.folder.open(r.settings.config)
	if err == nil {
		r.node, err = node.New(c, key, conn, log)
	}
	if err == nil || !r.folder.place.removable || r.folder.trouble != "" {
		return c, err
	}
	if err := r.folder.close(); err != nil {
		return c, err
	}
	r.folder.giveUp(err, c)
	return r.build(log)
}

// wire joins the Node to the sockets and the interfaces.
func (r *router) wire(stale func() bool, log *slog.Logger) {
	n, c := r.node, &r.settings.config
	r.setKey = n.Layer.SetKey
	r.tasks = append(r.tasks, func(ctx context.Context) error { return serve.Main(ctx, n.Handler, r.listener, log) })
	if r.socket != nil {
		w := interfaces.New(interfaces.Config{
			Mesh: c.MeshInterfaces, Monitors: c.MonitorInterfaces, UnicastRate: c.UnicastRate, MulticastRate: c.MulticastRate,
			Socket: r.socket, Router: n.Router, Overhear: n.Layer.Overhear, Ignored: n.Engine.Ignored, Log: log,
		})
		r.tasks = append(r.tasks, w.Run)
		n.AddStatus(func(s *api.Status) { s.Interfaces = w.Status() })
	}
	setup := api.Setup{HasKey: r.settings.key != nil, MeshInterfaces: c.MeshInterfaces, DataDir: r.folder.place.dir, NoCache: r.folder.trouble}
	n.AddStatus(func(s *api.Status) {
		s.Setup = setup
		s.Setup.Stale = stale()
	})
}

// logStart says what the router has to work with, and where that is less than was asked.
func (r *router) logStart(used config.Config, log *slog.Logger) {
	asked, trouble, cacheSize := &r.settings.config, r.folder.trouble, r.node.CacheSize()
	log.Info("serving", "version", version.Version, "id", r.node.ID(), "name", asked.Name, "listen", r.listener.Addr(),
		"data", r.folder.place.dir, "cache", cacheSize)
	switch {
	case r.settings.key != nil:
	case len(asked.MeshInterfaces) > 0:
		log.Warn("working alone, for want of a mesh key", "to-join-a-mesh", config.HowToJoin)
	default:
		log.Info("working alone", "to-join-a-mesh", "set mesh-interface, and "+config.HowToJoin)
	}
	if asked.StateDir != used.StateDir {
		log.Warn("state-dir awaits its storage, so this router has another identity and token until a reload", "state-dir", asked.StateDir)
	}
	switch {
	case trouble != "" && asked.StateDir == "":
		log.Warn("working without a cache, and with a passing identity and token, since state-dir is not set", "why", trouble)
	case trouble != "":
		log.Warn("working without a cache", "why", trouble)
	case cacheSize == 0 && asked.CacheSize != 0:
		log.Warn("working without a cache", "why", "data-dir is on internal flash, or has no room: choose another, or set cache-size")
	}
}

func (r *router) run(ctx context.Context) error {
	err := r.node.Run(ctx, r.tasks...)
	return errors.Join(err, r.release())
}

func (r *router) release() error {
	// If the Node has run, these are closed already.
	r.listener.Close()
	if r.socket != nil {
		r.socket.Close()
	}
	return r.folder.close()
}
