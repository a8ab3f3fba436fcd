// Package node wires a router's parts together. It decides nothing.
//
// [New] builds the parts from the bottom up, each in a wire method that hands it what it
// uses. A part adds its goroutines to tasks, its figures to statuses, its routes to api,
// and any handler that must see a request before the routes do to fronts. Package
// supervisor gives a [Node] its sockets and its data folder.
package node

import (
	"cmp"
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"math/rand/v2"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/daemon/config"
	"github.com/earshot-mesh/earshot/internal/front/httpapi"
	"github.com/earshot-mesh/earshot/internal/mesh/identity"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/internal/service/blocklist"
	"github.com/earshot-mesh/earshot/internal/service/library"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A Node is a router without its sockets, so that a test can give it others.
type Node struct {
	Identity  identity.Identity
	Store     *meshcache.Store
	Layer     *sublayer.Layer
	Router    *routing.Router
	Trust     *trust.Scores
	News      *directory.News
	Directory *directory.Client
	Engine    *transfer.Engine
	Blocklist *blocklist.List
	Pins      *pins.Pins
	Library   *library.Library
	Handler   http.Handler
	// Given returns the settings for a backup, as config.Given does. Set it before Run.
	Given func() (map[string][]string, error)

	config   config.Config
	log      *slog.Logger
	meshed   bool
	endpoint *rpc.Endpoint
	started  time.Time

	// What features add, as they are wired.
	api      *httpapi.Server
	fronts   []func(next http.Handler) http.Handler
	tasks    []func(context.Context) error
	statuses []func(*api.Status)
}

// New opens the data folder and builds a Node, which must then be Run. With a nil
// conn, the router is alone.
func New(c config.Config, key sublayer.Key, conn sublayer.Conn, log *slog.Logger) (*Node, error) {
	policy, err := meshcache.NewPolicy(c.Policy)
	if err != nil {
		return nil, err
	}
	c, err = sized(c)
	if err != nil {
		return nil, err
	}
	if t, ok := policy.(meshcache.Targeter); ok {
		c.Exponent = t.Exponent()
	}
	n := &Node{config: c, log: log, meshed: conn != nil, started: time.Now()}
	n.News = directory.NewNews()
	n.Store, err = openStore(c, n.News)
	if err != nil {
		return nil, err
	}
	n.Identity, err = identity.Load(cmp.Or(c.StateDir, c.DataDir))
	if err != nil {
		return nil, errors.Join(err, n.Store.Close())
	}

	id, epoch := n.Identity.ID, rand.Uint32()
	n.Layer = sublayer.New(sublayer.Config{ID: id, Epoch: epoch, Key: key, Forwarding: c.Forwarding, Conn: conn})
	n.Router = routing.New(n.Layer, routing.Config{ID: id, Epoch: epoch, Log: log, Profile: routing.Profile{
		Name: c.Name, PublicKey: n.Identity.Key.Public().(ed25519.PublicKey), Capacity: c.CacheSize, Manager: c.Manager,
	}})
	n.Trust = trust.NewScores()
	n.endpoint = rpc.New(n.Layer, func() *routing.Map { return n.Trust.Avoiding(n.Router.Map()) })
	n.wireDirectory(n.News)
	n.Blocklist = openBlocklist(c, log)
	n.wireEngine(policy)
	n.Pins, err = pins.Open(n.Store, n.Engine, log)
	if err != nil {
		return nil, errors.Join(err, n.Store.Close())
	}
	n.api = httpapi.New(n.Identity.Token, log)
	n.api.MountRouter(n.Router, n.Directory, n.Status)
	n.wireLibrary()
	n.wirePeering()
	n.wireBackup()
	if err := errors.Join(n.wireWeb(), n.wireVault(), n.wirePage(), n.wireOperator()); err != nil {
		return nil, errors.Join(err, n.Store.Close())
	}
	n.wireTorrents()
	n.wireUpkeep()
	n.Handler = n.api.Handler()
	for _, front := range n.fronts {
		n.Handler = front(n.Handler)
	}
	return n, nil
}

// Run runs the Node, and any tasks beside it, until ctx ends or one of them
// fails. It then closes the Node.
func (n *Node) Run(ctx context.Context, tasks ...func(context.Context) error) error {
	g, ctx := errgroup.WithContext(ctx)
	if n.meshed {
		tasks = append(tasks, n.Layer.Run, func(ctx context.Context) error { n.Router.Run(ctx); return nil })
	}
	for _, run := range slices.Concat(tasks, n.tasks) {
		g.Go(func() error { return run(ctx) })
	}
	err := g.Wait()
	n.endpoint.Close()
	return errors.Join(err, n.Store.Close())
}
