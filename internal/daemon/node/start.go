package node

import (
	"context"
	"errors"
	"net"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/version"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/mesh/udp"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A router is a Node, and what it holds of this machine.
type router struct {
	node     *Node
	settings *settings
	home     home
	listener net.Listener
	socket   *udp.Conn // nil if it is alone
}

// start returns a router that must then be run. It prefers the stick with lastDir.
func (d *Daemon) start(s *settings, lastDir string) (*router, error) {
	d.level.Set(s.LogLevel)
	r := &router{settings: s, home: home{place: findPlace(s.DataDir, lastDir)}}
	var err error
	if r.listener, err = d.door.open(s.Listen); err != nil {
		return nil, err
	}
	if len(s.MeshInterfaces) > 0 && s.key != nil {
		r.socket, err = udp.Listen()
	}
	if err == nil {
		err = d.build(r)
	}
	if err != nil {
		return nil, errors.Join(err, r.release())
	}

	n := r.node
	if r.socket != nil {
		n.wireInterfaces(r.socket)
	}
	hasKey := s.key != nil
	n.statuses = append(n.statuses, func(status *api.Status) {
		status.Setup = api.Setup{
			HasKey: hasKey, MeshInterfaces: s.MeshInterfaces, DataDir: r.home.dir, NoCache: r.home.trouble, Stale: d.stale.Load(),
		}
	})
	d.report(r)
	return r, nil
}

// build makes the Node. A stick that does not work is as one that is absent, since
// the router can still relay, and serve its readers from next door.
func (d *Daemon) build(r *router) error {
	key, conn := sublayer.NewKey(), sublayer.Conn(nil) // a router that is alone shares its key with nobody
	if r.socket != nil {
		key, conn = *r.settings.key, r.socket
	}
	c, err := r.home.enter(r.settings.Config)
	if err == nil {
		r.node, err = New(c, key, conn, d.log)
	}
	if err == nil || !r.home.removable || r.home.trouble != "" {
		return err
	}
	if err := r.home.leave(); err != nil {
		return err
	}
	r.home.trouble = r.home.explain(err, c)
	return d.build(r)
}

func (d *Daemon) report(r *router) {
	n, s := r.node, r.settings
	d.log.Info("serving", "version", version.Version, "id", n.Identity.ID, "name", s.Name, "listen", r.listener.Addr(),
		"data", r.home.dir, "cache", n.config.CacheSize)
	switch {
	case s.key != nil:
	case len(s.MeshInterfaces) > 0:
		d.log.Warn("working alone, for want of a mesh key", "mend", config.HowToJoin)
	default:
		d.log.Info("working alone", "to-join-a-mesh", "set mesh-interface, and "+config.HowToJoin)
	}
	if s.StateDir != n.config.StateDir {
		d.log.Warn("state-dir awaits its storage, so this router has another identity and token until a reload", "state-dir", s.StateDir)
	}
	switch {
	case r.home.trouble != "" && s.StateDir == "":
		d.log.Warn("working without a cache, and with a passing identity and token, since state-dir is not set", "why", r.home.trouble)
	case r.home.trouble != "":
		d.log.Warn("working without a cache", "why", r.home.trouble)
	case n.config.CacheSize == 0 && s.CacheSize != 0:
		d.log.Warn("working without a cache", "why", "data-dir is on internal flash, or has no room: choose another, or set cache-size")
	}
}

func (r *router) run(ctx context.Context) error {
	err := r.node.Run(ctx, func(ctx context.Context) error { return r.node.serve(ctx, r.listener) })
	return errors.Join(err, r.release())
}

func (r *router) release() error {
	// A Node that has run has closed these itself.
	r.listener.Close()
	if r.socket != nil {
		r.socket.Close()
	}
	return r.home.leave()
}
