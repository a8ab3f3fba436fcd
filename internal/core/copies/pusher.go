package copies

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/mix"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// gatherFor lets a folder's names share calls, and lets keepers hear of new copies.
	gatherFor = time.Second
	// batchSize is how many names are looked at together, and batchPause the wait after each.
	batchSize, batchPause = 256, 250 * time.Millisecond
	// confirmEvery is how often keepers are asked whether pushed names still stand. Holders
	// are told of changes, so this finds only one that was missed.
	confirmEvery = 6 * time.Hour
)

// Config is what a Pusher and a Host work with.
type Config struct {
	Store   *meshcache.Store
	Pins    *pins.Pins
	Names   Names
	Keepers Keepers
	Due     *Due
	// Endpoint brings other routers' offers, and Caller makes this router's.
	Endpoint *rpc.Endpoint
	Caller   *trust.Caller
	Map      func() *routing.Map
	Log      *slog.Logger
}

// A Pusher looks after the names that this router has published, or has a pushed copy for.
type Pusher struct {
	store   *meshcache.Store
	pins    *pins.Pins
	names   Names
	keepers Keepers
	due     *Due
	caller  *trust.Caller
	meshMap func() *routing.Map
	log     *slog.Logger

	// The rest belongs to Run.
	schedule  schedule
	confirmAt time.Time
	short     map[string]bool // the names to look at again
	// unable are the routers that take no copies until they restart.
	unable map[directory.Member]bool
	silent map[sublayer.RouterID]bool // in this step
}

// NewPusher returns a Pusher, which must then be Run.
func NewPusher(c Config) *Pusher {
	return &Pusher{
		store: c.Store, pins: c.Pins, names: c.Names, keepers: c.Keepers, due: c.Due, caller: c.Caller, meshMap: c.Map, log: c.Log,
		confirmAt: time.Now().Add(confirmEvery), short: map[string]bool{}, unable: map[directory.Member]bool{},
	}
}

// OnChange takes a name's new record, which may free a copy that was pushed here.
func (p *Pusher) OnChange(s directory.Signed) error {
	r, err := s.Decode()
	if _, pushed := p.pins.Pushed(r.Key); pushed {
		p.due.Add(r.Key)
	}
	return err
}

// Run works until ctx ends.
func (p *Pusher) Run(ctx context.Context) error {
	var routers uint64
	p.schedule.roundSoon(time.Now())
	for {
		m := p.meshMap()
		if now := fingerprint(m); now != routers {
			routers = now
			p.schedule.roundSoon(time.Now())
			maps.DeleteFunc(p.unable, func(r directory.Member, _ bool) bool { return memberOf(m, r.ID) != r })
		}
		select {
		case <-ctx.Done():
		case <-m.Outdated():
		case <-p.due.added:
		case <-time.After(time.Until(p.schedule.next())):
		}
		if task.Sleep(ctx, gatherFor) != nil {
			return nil //nolint:nilerr // being stopped is no failure
		}
		p.step(ctx, time.Now())
	}
}

// fingerprint changes when a router comes, goes or restarts, and not when a link does.
func fingerprint(m *routing.Map) (sum uint64) {
	for _, r := range m.Routers() {
		sum += mix.Hash(uint64(r.ID), uint64(r.Epoch))
	}
	return sum
}

func memberOf(m *routing.Map, id sublayer.RouterID) directory.Member {
	r, _ := m.Router(id) // one that has left is the zero Member
	return directory.Member{ID: r.ID, Epoch: r.Epoch}
}

func (p *Pusher) step(ctx context.Context, now time.Time) {
	p.silent = map[sublayer.RouterID]bool{}
	if p.schedule.retryDue(now) {
		p.tend(ctx, slices.Sorted(maps.Keys(p.short)), false)
		p.schedule.retried(len(p.short), time.Now())
	}
	keys, lost := p.due.take()
	p.tend(ctx, keys, true)
	if lost {
		p.schedule.roundSoon(now)
	}
	if !now.Before(p.schedule.nextRound()) {
		p.round(ctx, now)
	}
}

// round looks at every name.
func (p *Pusher) round(ctx context.Context, now time.Time) {
	confirm := !now.Before(p.confirmAt)
	if confirm {
		p.confirmAt = now.Add(confirmEvery)
	}
	keys := p.pins.PushedKeys()
	err := p.store.EachRecord(func(r meshcache.Record) bool {
		if r.Own && !strings.HasPrefix(r.Key, directory.WebPrefix) && asksForCopies(r.Body) {
			keys = append(keys, r.Key)
		}
		return true
	})
	if err != nil {
		p.log.Warn("cannot read the published names, to count their copies", "error", err)
	}
	clear(p.short)
	p.schedule.roundBegan(len(keys), now)
	p.tend(ctx, keys, confirm)
}

func asksForCopies(s directory.Signed) bool {
	r, err := s.Decode()
	return err == nil && !r.Withdrawn && r.Copies != 0
}

// tend brings some names' files to their numbers of copies. With confirm, it first asks
// the keepers whether those that were pushed here still stand.
func (p *Pusher) tend(ctx context.Context, keys []string, confirm bool) {
	for batch := range slices.Chunk(keys, batchSize) {
		var entries []directory.Entry
		for _, key := range batch {
			s, err := p.recordOf(ctx, key, confirm)
			if err != nil && ctx.Err() == nil {
				p.log.Warn("cannot look after a name's copies", "key", key, "error", err)
			}
			if r, err := s.Decode(); err == nil && asksForCopies(s) {
				entries = append(entries, r.Entry())
			} else {
				delete(p.short, key)
			}
		}
		plans := p.plans(ctx, entries)
		p.carryOut(ctx, plans)
		for _, done := range plans {
			p.conclude(done)
		}
		if len(batch) == batchSize && task.Sleep(ctx, batchPause) != nil {
			return
		}
	}
}

// recordOf returns the record of a name that this router looks after, or nil. It lets go
// of a pushed copy that its name no longer asks for.
func (p *Pusher) recordOf(ctx context.Context, key string, confirm bool) (directory.Signed, error) {
	stored, err := local.Record(p.store, key)
	if err != nil {
		return nil, err
	}
	file, pushed := p.pins.Pushed(key)
	switch {
	case stored.Own && pushed && asksForCopies(stored.Body):
		return stored.Body, p.pins.LetGo(key, file) // it has since been published here
	case stored.Own && !pushed:
		return stored.Body, nil
	case !pushed:
		return nil, nil
	case stored.File == file && asksForCopies(stored.Body) && !confirm:
		return stored.Body, nil
	}
	s, err := p.names.Standing(ctx, key)
	if err != nil || s == nil {
		return nil, err // a copy is not given up for want of an answer
	}
	if r, _ := s.Decode(); r.File != file || !asksForCopies(s) {
		return nil, p.pins.LetGo(key, file)
	}
	return s, p.names.KeepRecord(s)
}

func (p *Pusher) plans(ctx context.Context, entries []directory.Entry) (plans []*plan) {
	files := make([]content.ID, len(entries))
	for i, e := range entries {
		files[i] = e.File
	}
	pinners, m := p.keepers.Pinners(ctx, files), p.meshMap()
	for _, e := range entries {
		next := newPlan(e, pinners[e.File], m)
		next.unasked = slices.DeleteFunc(next.unasked, func(id sublayer.RouterID) bool { return p.unable[memberOf(m, id)] })
		plans = append(plans, next)
	}
	return plans
}

// carryOut makes the plans' offers.
func (p *Pusher) carryOut(ctx context.Context, plans []*plan) {
	for ctx.Err() == nil {
		byRouter := map[sublayer.RouterID][]*plan{}
		for _, each := range plans {
			for _, to := range each.next() {
				byRouter[to] = append(byRouter[to], each)
			}
		}
		if len(byRouter) == 0 {
			break
		}
		for to, theirs := range byRouter {
			for some := range slices.Chunk(theirs, offersPerCall) {
				p.offer(ctx, to, some)
			}
		}
	}
}

func (p *Pusher) offer(ctx context.Context, to sublayer.RouterID, plans []*plan) {
	member := memberOf(p.meshMap(), to)
	if p.unable[member] {
		return
	}
	answers := make([]answer, len(plans)) // silence declines them all
	if !p.silent[to] {
		offers := make([]offer, len(plans))
		for i, each := range plans {
			offers[i] = each.offer
		}
		r, err := trust.Call(ctx, p.caller, pushCall, to, offers)
		_, tooOld := errors.AsType[rpc.RemoteError](err)
		hasNoQuota := err == nil && len(r.Answers) == 0
		if tooOld || hasNoQuota {
			p.unable[member] = true
			return
		}
		p.silent[to] = err != nil
		copy(answers, r.Answers)
	}
	for i, each := range plans {
		each.heard(answers[i])
	}
}

func (p *Pusher) conclude(done *plan) {
	key := done.offer.Key
	if done.mayLetGo() {
		if err := p.pins.LetGo(key, done.offer.File); err != nil {
			p.log.Warn("cannot let a surplus copy go", "key", key, "error", err)
		}
	}
	switch {
	case !done.unsettled:
		delete(p.short, key)
	case p.short[key]:
	case len(p.short) < maxWaiting:
		p.short[key] = true
		p.schedule.retrySoon(time.Now())
	default:
		p.schedule.roundSoon(time.Now()) // there is no room to note it
	}
}
