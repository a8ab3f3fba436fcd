// Package passing keeps copies of files that are on their way to other routers.
//
// A Watcher remembers each transfer that this router relays or overhears, and asks
// the policy about it once. A Copier then saves the chunks as they go by. A Filter
// tells the capture which transfers are of no interest.
package passing

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/wire"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	maxTransfers = 256
	// overAfter is the silence after which a transfer is taken to be over.
	overAfter = 2 * time.Second
	// Wants that pass within crowdWithin of each other, for chunks near each other,
	// are a crowd's.
	crowdWithin = 250 * time.Millisecond
	// worthIgnoring is the size of a file whose segments cost more to capture than a
	// new filter does to load.
	worthIgnoring = 2 << 20
)

// A transferID names one file on its way to one downloader.
type transferID struct {
	file uint64
	to   sublayer.RouterID
}

type stage uint8

const (
	undecided stage = iota
	deciding
	decided
)

// A transfer is what a router remembers of another router's download.
type transfer struct {
	heard time.Time
	// about is learnt from a want. A bystander that heard none learns the file's
	// whole id from a chunk's proof.
	about admission.Passing
	stage stage

	// On a relay: the latest want that it passed on, what the disk said then, and
	// whether it took a new copy.
	wanted passedWant
	survey admission.Survey
	took   bool

	// For a large file: the length of its route, and whether we are on it.
	hops    int
	relayed bool
}

type passedWant struct {
	at       time.Time
	chunk    uint32
	provider sublayer.RouterID
}

func (t *transfer) learn(m *wire.Message) {
	t.about.File = m.File
	if m.NamesHolders() {
		t.about.Holders, t.about.Web = m.Holders, m.Web
	}
}

// identify reports whether the file's whole id is known.
func (t *transfer) identify(f *sublayer.Frame) bool {
	hasProof := f.Segment.Index == 0 && f.Segment.Mix == 0
	if t.about.File.Short() != f.Segment.File && hasProof {
		t.about.File, _ = content.Block(f.Body).Claims()
	}
	return t.about.File.Short() == f.Segment.File
}

func (t *transfer) noteRoute(f *sublayer.Frame, relayed bool) {
	if f.Segment.Size >= worthIgnoring {
		t.hops, t.relayed = f.Route.Hops(), relayed
	}
}

// A Watcher is a router's memory of other routers' transfers. It is safe for
// concurrent use.
type Watcher struct {
	meshMap   func() *routing.Map
	admission *admission.Controller
	copier    *Copier
	tasks     *task.Group

	// Every relayed segment takes mu, so nothing waits under it.
	mu         sync.Mutex
	transfers  map[transferID]*transfer
	promotions uint64
}

// NewWatcher returns a Watcher that gives the copier the files to be kept.
func NewWatcher(meshMap func() *routing.Map, a *admission.Controller, copier *Copier, tasks *task.Group) *Watcher {
	return &Watcher{meshMap: meshMap, admission: a, copier: copier, tasks: tasks, transfers: map[transferID]*transfer{}}
}

// transfer needs the lock. It returns nil if there are too many.
func (w *Watcher) transfer(id transferID, now time.Time) *transfer {
	t := w.transfers[id]
	if t == nil {
		if len(w.transfers) >= maxTransfers {
			return nil
		}
		t = new(transfer)
		w.transfers[id] = t
	}
	t.heard = now
	return t
}

// Expire forgets the transfers that are long over.
func (w *Watcher) Expire(now time.Time) {
	w.mu.Lock()
	defer w.mu.Unlock()
	maps.DeleteFunc(w.transfers, func(_ transferID, t *transfer) bool { return now.Sub(t.heard) > 2*overAfter })
}

// RelayedWant takes a want that this router is about to pass on. It looks at the disk
// now, since there will be no time when the first segment comes back.
func (w *Watcher) RelayedWant(m *wire.Message, route sublayer.Route) {
	now := time.Now()
	w.mu.Lock()
	t := w.transfer(transferID{m.File.Short(), route[0]}, now)
	if t != nil {
		t.learn(m)
		t.wanted = passedWant{now, m.Needs[0].Chunk, route.Last()}
	}
	needsSurvey := t != nil && t.stage == undecided && !t.survey.Open
	w.mu.Unlock()
	if !needsSurvey {
		return
	}
	survey := w.admission.Survey(m.File, admission.SizeToKeep(m.Size))
	w.mu.Lock()
	defer w.mu.Unlock()
	t.survey = survey
}

// RelayedLike reports whether this router has just passed on another router's want,
// to the same provider and for about the same part of the file.
func (w *Watcher) RelayedLike(m *wire.Message, route sublayer.Route) bool {
	now, chunk := time.Now(), m.Needs[0].Chunk
	w.mu.Lock()
	defer w.mu.Unlock()
	for id, t := range w.transfers {
		other := id.file == m.File.Short() && id.to != route[0] && t.wanted.provider == route.Last()
		apart := max(t.wanted.chunk, chunk) - min(t.wanted.chunk, chunk)
		if other && now.Sub(t.wanted.at) < crowdWithin && apart <= fetch.ReadAhead {
			return true
		}
	}
	return false
}

// RelayedSegment takes a segment that this router is about to pass on. It reports
// whether the router has taken a new copy, which the cache-counter must then show.
// So the policy is asked here and now, before the next router sees the segment.
func (w *Watcher) RelayedSegment(f *sublayer.Frame, now time.Time) (took bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.transfer(transferID{f.Segment.File, f.Route.Last()}, now)
	if t == nil {
		return false
	}
	t.noteRoute(f, true)
	if t.stage == undecided && t.survey.Open {
		t.about.Via = meshcache.Relayed
		o := t.about.Offer(f, w.meshMap())
		t.took = w.copier.Start(o, w.admission.Decide(o, t.survey)) && t.survey.Copy.Class == 0
		t.stage, t.survey = decided, admission.Survey{}
	}
	return t.took
}

// OverheardWant takes a want between other routers.
func (w *Watcher) OverheardWant(m *wire.Message, route sublayer.Route) {
	if m.Verb != wire.Want || !m.NamesHolders() {
		return
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	if t := w.transfer(transferID{m.File.Short(), route[0]}, time.Now()); t != nil {
		t.learn(m)
	}
}

// OverheardSegment takes a segment between other routers, and asks the policy in the
// background. It reports whether the answer is still to come: until then, the
// segments should be collected in case it is yes.
func (w *Watcher) OverheardSegment(f *sublayer.Frame, now time.Time) (open bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	t := w.transfer(transferID{f.Segment.File, f.Route.Last()}, now)
	if t == nil {
		return false
	}
	t.noteRoute(f, false)
	if t.stage == undecided && t.identify(f) {
		t.stage, t.about.Via = deciding, meshcache.Overheard
		w.decideLater(t, t.about.Offer(f, w.meshMap()))
	}
	return t.stage != decided
}

func (w *Watcher) decideLater(t *transfer, o meshcache.Offer) {
	w.tasks.Go(func(context.Context) {
		w.copier.Start(o, w.admission.Consider(o))
		w.mu.Lock()
		defer w.mu.Unlock()
		t.stage = decided
	})
}

// Promote acts on a downloader's wire.Promote, if this is the relay that took a copy.
func (w *Watcher) Promote(id content.ID, downloader sublayer.RouterID) (done bool) {
	w.mu.Lock()
	t := w.transfers[transferID{id.Short(), downloader}]
	done = t != nil && t.took
	if done {
		w.promotions++
	}
	w.mu.Unlock()
	if done {
		w.copier.promote(id)
	}
	return done
}

// Promotions counts the times that Promote has acted.
func (w *Watcher) Promotions() uint64 {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.promotions
}

// Unwanted returns the large transfers that need not be overheard: those that this
// router relays, and those that it has declined and is not downloading.
func (w *Watcher) Unwanted(downloading func(file uint64) bool) (patterns []sublayer.Pattern) {
	w.mu.Lock()
	defer w.mu.Unlock()
	var ids []transferID
	for id, t := range w.transfers {
		if t.hops == 0 {
			continue
		}
		declined := t.stage == decided && !w.copier.Has(id.file) && !downloading(id.file)
		if t.relayed || declined {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b transferID) int { return cmp.Or(cmp.Compare(a.file, b.file), cmp.Compare(a.to, b.to)) })
	for _, id := range ids {
		patterns = append(patterns, sublayer.Segments(id.file, id.to, w.transfers[id].hops))
	}
	return patterns
}
