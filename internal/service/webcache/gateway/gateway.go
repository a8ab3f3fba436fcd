// Package gateway brings web responses into the mesh. Every router can do so for
// its own clients, and one with an uplink does it for the others too.
//
// An Ask takes this way through the package:
//
//   - The forwarder, on the router that asks, chooses a gateway and calls it. Where there
//     are several, the assigner at the URL's keeper sends all who ask to the same one,
//     and lines puts last those whose uplinks seem dead.
//   - The fetcher, on the gateway, merges Asks for one response, asks the origin over the
//     uplink, and has the publisher sign and spread the response's record.
//   - The supplier makes the body a source in the pool, or resumes a file that had one.
//     Its cursors read the origin only as fast as the mesh asks for chunks, and a few blocks
//     wait in the memory that all sources share.
//   - If a source fails, breaks tells the routers that are reading it.
//   - Those routers then collect from the tallies how much the origin had to send.
package gateway

import (
	"context"
	"crypto/ed25519"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"sync/atomic"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/base/ttr"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/service/webcache/index"
	"github.com/earshot-mesh/earshot/internal/service/webcache/origin"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// Records is the part of an index.Index that a Gateway uses.
type Records interface {
	Get(key string) *index.Entry
	Learn(directory.Signed)
	Sign(key string, file content.ID, size int64, response *index.Response) *index.Entry
	Withdraw(key string) (*index.Entry, error)
	Keep(e, first *index.Entry) error
	Trusts(ed25519.PublicKey) bool
}

// Keepers is the part of the directory that a Gateway uses.
type Keepers interface {
	Put(context.Context, directory.Signed) (directory.Signed, error)
	Keeper(position uint32) sublayer.RouterID
}

// A Provider serves to the mesh a file that is not on disk, as a transfer.Engine does.
type Provider interface {
	Provide(id content.ID, size int64, info directory.Info, block transfer.Source) (withdraw func())
}

// Config is what a Gateway needs.
type Config struct {
	// Key signs the blocks of the files that it brings in.
	Key      ed25519.PrivateKey
	Endpoint *rpc.Endpoint
	Map      func() *routing.Map
	Records  Records
	Clock    *index.Clock
	Copies   local.Copies
	Keepers  Keepers
	Provider Provider
	Origin   *origin.Client
	TTR      ttr.Rule
	Log      *slog.Logger
}

// A Gateway is one router's part in fetching from the web.
type Gateway struct {
	open atomic.Bool // it fetches for other routers

	endpoint  *rpc.Endpoint
	records   Records
	clock     *index.Clock
	tasks     *task.Group
	errands   *errands
	uplink    *uplink
	publisher *publisher
	breaks    *breaks
	pool      *pool
	fetcher   *fetcher
	forwarder *forwarder
}

// New returns a Gateway that answers calls on the endpoint, and must then be Run.
func New(c Config) *Gateway {
	self := func() sublayer.RouterID { return c.Map().Self() }
	tasks := task.NewGroup()
	errands := newErrands(tasks)
	uplink := &uplink{client: c.Origin, life: tasks.Context()}
	publisher := &publisher{records: c.Records, keepers: c.Keepers, errands: errands, log: c.Log}
	breaks := newBreaks(c.Endpoint, self, errands)
	pool := newPool(c.Provider, tasks, breaks.announce, c.Log)
	fetcher := &fetcher{
		self: self, records: c.Records, clock: c.Clock, ttr: c.TTR,
		supplier: &supplier{key: c.Key, copies: c.Copies, uplink: uplink, publisher: publisher, pool: pool, log: c.Log},
		uplink:   uplink, publisher: publisher, pool: pool, flights: newFlights(), life: tasks.Context(),
	}
	g := &Gateway{
		endpoint: c.Endpoint, records: c.Records, clock: c.Clock, tasks: tasks, errands: errands,
		uplink: uplink, publisher: publisher, breaks: breaks, pool: pool, fetcher: fetcher,
		forwarder: &forwarder{
			endpoint: c.Endpoint, meshMap: c.Map, keepers: c.Keepers, records: c.Records, clock: c.Clock,
			fetchHere: fetcher.fetchForSelf, lines: newLines(), log: c.Log,
		},
	}
	fetchCall.Handle(c.Endpoint, g.onFetch)
	brokenCall.Handle(c.Endpoint, breaks.onBroken)
	assignCall.Handle(c.Endpoint, newAssigner().onAssign)
	tallyCall.Handle(c.Endpoint, pool.tallies.onTally)
	return g
}

// Run frees what is idle until ctx ends, and then ends every fetch.
func (g *Gateway) Run(ctx context.Context) {
	task.Every(ctx, sweepEvery, func() { g.pool.sweep(time.Now()) })
	g.tasks.Stop()
	g.pool.close()
	g.uplink.close()
}

// SetOpen says whether it fetches for other routers, and reports whether that is a change.
func (g *Gateway) SetOpen(open bool) (changed bool) { return g.open.Swap(open) != open }

// IsOpen reports whether it fetches for other routers.
func (g *Gateway) IsOpen() bool { return g.open.Load() }

// Counts returns how many requests origins were sent, and the bytes of body brought in.
func (g *Gateway) Counts() (requests, bytes int64) { return g.uplink.counts() }

// Fetch answers an Ask over this router's own IP routes. Asks for one response at
// one time make one request.
func (g *Gateway) Fetch(ctx context.Context, ask Ask) Result {
	return g.dated(func() Result { return g.fetcher.fetchForSelf(ctx, ask) })
}

// Forward has the nearest gateway answer an Ask. Another router is told only the
// public part of its header. If no gateway answers, this router fetches by itself.
func (g *Gateway) Forward(ctx context.Context, key string, ask Ask, public http.Header) Result {
	return g.dated(func() Result { return g.forwarder.forward(ctx, key, ask, public) })
}

// Resume asks the gateway of a resumable record to go on with its file. Another router is
// told only the public part of the header, and is not asked if that is nil. The Outcome is
// Shared if it will, Pass if it will not, and Unreachable if it does not answer.
func (g *Gateway) Resume(ctx context.Context, e *index.Entry, ask Ask, public http.Header) Result {
	if public == nil && e.Gateway() != g.fetcher.self() {
		return Result{Outcome: Pass}
	}
	ask.Resume, ask.Known = true, []directory.Signed{e.Signed}
	return g.dated(func() Result {
		result, err := g.forwarder.call(ctx, e.Gateway(), ask, public)
		if err != nil {
			return Result{Outcome: Unreachable, Err: err}
		}
		return result
	})
}

// dated notes in a Result which news of broken files is older than it.
func (g *Gateway) dated(ask func() Result) Result {
	before := g.breaks.heard()
	result := ask()
	result.newsBefore = before
	return result
}

// Tally collects from a gateway how many bytes of a file its origin has sent, since
// any router last collected them.
func (g *Gateway) Tally(ctx context.Context, gateway sublayer.RouterID, file content.ID) (int64, error) {
	bytes, err := tallyCall.Call(ctx, g.endpoint, gateway, file)
	return min(max(bytes, 0), content.MaxSize), err
}

// Withdraw makes this router and the keeper forget the response at a key.
func (g *Gateway) Withdraw(key string) { g.publisher.withdraw(key) }

// Watch calls cancel with ErrBroken if the gateway fails to bring in the file of a Result,
// until stop is called.
func (g *Gateway) Watch(r Result, cancel context.CancelCauseFunc) (stop func()) {
	return g.breaks.watch(r.Entry.File, r.newsBefore, cancel)
}

// Later runs an errand that no client should wait for. It may be dropped.
func (g *Gateway) Later(errand func(context.Context)) { g.errands.run(errand) }

// onFetch answers another router's Ask.
func (g *Gateway) onFetch(ctx context.Context, from sublayer.RouterID, ask Ask) (reply, error) {
	if !g.open.Load() {
		return reply{}, errors.New("the router is not a gateway")
	}
	if len(ask.URL) > index.MaxURL || len(ask.Known) > 2 {
		return reply{}, errors.New("the URL is too long, or comes with too many records")
	}
	for _, s := range ask.Known {
		if _, err := s.Open(); err == nil {
			g.records.Learn(s)
		}
	}
	result := g.fetcher.fetch(ctx, ask, from)
	result.Close()
	r := reply{Outcome: result.Outcome, Status: result.Status, Now: g.clock.Now(), Notes: result.Notes}
	if result.Standby {
		r.Record = result.standby.Signed
	}
	if dns, ok := errors.AsType[*net.DNSError](result.Err); ok && dns.IsNotFound {
		r.Outcome = Pass // the name may be one that only the asker's network knows
	} else if result.Err != nil {
		r.Reason = []byte(result.Err.Error())
	} else if result.Entry != nil {
		r.Record = result.Entry.Signed
	}
	return r, nil
}
