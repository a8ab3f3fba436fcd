package directory

import (
	"context"
	"crypto/ed25519"
	"log/slog"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
)

// tellWinnersEvery is how often rulings, changes and request counts are sent, if any are due.
const tellWinnersEvery = time.Second

// Config is what a Directory needs.
type Config struct {
	// Endpoint brings other routers' calls, and Caller makes this router's.
	Endpoint *rpc.Endpoint
	Caller   *trust.Caller
	Map      func() *routing.Map
	// Store must have been opened with News.Changed as its callback.
	Store *meshcache.Store
	News  *News
	// Key signs this router's names.
	Key ed25519.PrivateKey
	// ChangesFile is where changed names are remembered. It is empty if there is no storage.
	ChangesFile string
	// Trust is this router's opinion of the others.
	Trust *trust.Scores
	// Period is how often targets are set, and Exponent is the power of popularity
	// that they follow.
	Period   time.Duration
	Exponent float64
	// DiCAS lets Client.Request take an answer that is cached in the cluster.
	DiCAS bool
	Log   *slog.Logger
}

// A Directory is one router's parts of the directory, put together.
type Directory struct {
	client   *Client
	reporter *reporter
	keeper   *keeper
	rounds   *rounds
	handOver *handOver
	rulings  *rulings
	search   *search
	scribe   *scribe
	herald   *herald
	witness  *witness
}

// New returns a Directory that answers calls on c.Endpoint.
func New(c Config) *Directory {
	view, disputes, changes := newView(c.Map), newDisputes(), newChanges()
	keeper := newKeeper(view, disputes, changes, c.Log)
	keeper.handle(c.Endpoint)
	newAuctions(keeper.grant).handle(c.Endpoint)
	newManager(view, c.Exponent, c.Period).handle(c.Endpoint)
	witness := openWitness(c.ChangesFile, c.Log)
	changedCall.Handle(c.Endpoint, witness.onChanged)
	rulings := &rulings{
		view: view, caller: c.Caller, disputes: disputes, keeper: keeper, store: c.Store, witness: witness, news: c.News,
		key: c.Key, log: c.Log,
	}
	rulings.handle(c.Endpoint)

	// Routers of one mesh may differ in this setting, so all answer others' searches.
	winners := &winners{view: view, caller: c.Caller}
	search := newSearch(view, c.Caller, winners.request, c.Trust.Trusted, c.News.Hit)
	search.handle(c.Endpoint)
	request := winners.request
	if c.DiCAS {
		request = search.request
	}

	scribe := newScribe(view, c.Caller, c.News, c.Store, c.Log)
	kept := func() []keyedRecord { return append(keeper.records(), witness.all()...) }
	return &Directory{
		client: &Client{
			view: view, caller: c.Caller, winners: winners, endpoint: c.Endpoint, store: c.Store, news: c.News,
			scribe: scribe, changes: changes, witness: witness, request: request, forgetAnswer: search.forget, log: c.Log,
		},
		reporter: newReporter(view, c.Caller, c.News, c.Store, kept, c.Period, c.Log),
		keeper:   keeper,
		rounds:   newRounds(c.Caller, keeper, c.Store.NewPeriod, c.Period, c.Log),
		handOver: newHandOver(view, c.Caller, keeper.weights, c.Period, c.Log),
		rulings:  rulings,
		search:   search,
		scribe:   scribe,
		herald:   &herald{view: view, caller: c.Caller, winners: winners, changes: changes, log: c.Log},
		witness:  witness,
	}
}

// Client returns the part through which the rest of the router asks.
func (d *Directory) Client() *Client { return d.client }

// Run keeps the keepers and the manager informed until ctx ends.
func (d *Directory) Run(ctx context.Context) {
	var running sync.WaitGroup
	running.Go(func() { d.reporter.run(ctx) })
	running.Go(func() { d.rounds.run(ctx) })
	running.Go(func() { d.scribe.run(ctx) })
	running.Go(func() { task.Every(ctx, tellWinnersEvery, func() { d.herald.step(ctx) }) })
	running.Go(func() { task.Every(ctx, saveWitnessedEvery, d.witness.save) })
	task.Every(ctx, tellWinnersEvery, func() {
		d.rulings.step(ctx)
		d.handOver.step(ctx, time.Now())
	})
	running.Wait()
	d.witness.save()
}

// Status is what a router keeps for the mesh.
type Status struct {
	Files   int `json:"files"`
	Records int `json:"records"`
	// CachedAnswers counts the look-ups that it answered instead of a keeper.
	CachedAnswers uint64 `json:"cached_answers"`
}

// Status returns the Status.
func (d *Directory) Status() Status {
	files, records := d.keeper.size()
	return Status{Files: files, Records: records, CachedAnswers: d.search.cachedAnswers()}
}
