package directory

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/mesh/rpc"
	"github.com/earshot-mesh/earshot/internal/mesh/trust"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// askAfter lets copies that come together share a call, and lets a reader store the
	// record by which it asked, which then needs no call at all.
	askAfter = 750 * time.Millisecond
	// filesPerCall is the most files whose records one call asks for.
	filesPerCall = 128
	// The catalog is walked for copies with no record soon after the start, and then
	// seldom, since most such copies have no name to find.
	firstWalkAfter, walkEvery = 30 * time.Second, 6 * time.Hour
)

// askAgainAfter are the waits for a file of which no keeper had a record yet.
var askAgainAfter = []time.Duration{5 * time.Second, 2 * time.Minute}

// A recordHandler stores the records of one kind. Each kind has its own rules for what
// may replace what on disk, so the directory writes none itself.
type recordHandler struct {
	prefix string
	keep   func(Signed) error
}

// A scribe finds the records of copies that came without one, such as those that were
// relayed, overheard or read by id. It asks keepers and not other holders, so it learns
// only records that stand. One goroutine runs it.
type scribe struct {
	view     *view
	caller   *trust.Caller
	news     *News
	store    *meshcache.Store
	handlers []recordHandler // fixed before it runs
	log      *slog.Logger

	waiting map[content.ID]nextTry
	walkAt  time.Time
	walked  content.ID // the last copy that a walk under way has seen
}

type nextTry struct {
	at    time.Time
	tries int // so far
}

func newScribe(v *view, caller *trust.Caller, news *News, store *meshcache.Store, log *slog.Logger) *scribe {
	return &scribe{
		view: v, caller: caller, news: news, store: store, log: log,
		waiting: map[content.ID]nextTry{}, walkAt: time.Now().Add(firstWalkAfter),
	}
}

func (s *scribe) run(ctx context.Context) {
	for {
		next := s.walkAt
		for _, try := range s.waiting {
			if try.at.Before(next) {
				next = try.at
			}
		}
		select {
		case <-ctx.Done():
		case <-s.news.copyAdded:
		case <-time.After(time.Until(next)):
		}
		if task.Sleep(ctx, askAfter) != nil {
			return
		}
		if err := s.step(ctx, time.Now()); err != nil && ctx.Err() == nil {
			s.log.Warn("could not store the records of new copies", "error", err)
		}
	}
}

// step asks for the records of the copies that are due. It returns the disk's last error.
func (s *scribe) step(ctx context.Context, now time.Time) (failed error) {
	arrived, lost := s.news.takeCopies()
	if lost {
		s.walkAt = now
	}
	tries := map[content.ID]int{}
	for id, try := range s.waiting {
		if !try.at.After(now) {
			tries[id] = try.tries
			delete(s.waiting, id)
		}
	}
	for _, id := range arrived {
		tries[id] = 0
	}
	if !s.walkAt.After(now) {
		var walked []content.ID
		walked, failed = s.walk(now)
		for _, id := range walked {
			if _, due := tries[id]; !due {
				tries[id] = len(askAgainAfter) // the next walk is its next try
			}
		}
	}

	var wanted []content.ID
	for id := range tries {
		lacks, err := s.lacksRecord(id)
		if err != nil {
			failed = err
		}
		if lacks {
			wanted = append(wanted, id)
		}
	}
	silent := new(silence)
	for files := range slices.Chunk(wanted, filesPerCall) {
		for _, found := range s.ask(ctx, files, silent) {
			if err := s.keep(found); err != nil {
				failed = err
			}
		}
	}
	// A router has died. Its names may now be on no other disk, and waiting for it took time.
	if silent.any() {
		_ = s.store.Sync() // the Store reports a disk in trouble
	}
	// Those that have their record by then cost only a look at the catalog.
	for _, id := range wanted {
		if n := tries[id]; n < len(askAgainAfter) && len(s.waiting) < maxNews {
			s.waiting[id] = nextTry{now.Add(askAgainAfter[n]), n + 1}
		}
	}
	return failed
}

// walk returns the next few copies in the catalog, so that a walk is spread over many steps.
func (s *scribe) walk(now time.Time) (ids []content.ID, _ error) {
	err := s.store.Each(s.walked, func(c meshcache.Copy) bool {
		ids = append(ids, c.ID)
		return len(ids) < filesPerCall
	})
	if err != nil || len(ids) < filesPerCall {
		s.walked, s.walkAt = content.ID{}, now.Add(walkEvery)
	} else {
		s.walked = ids[len(ids)-1]
	}
	return ids, err
}

// lacksRecord reports whether a copy is here, and has no record that is as good as the
// keepers' may be.
func (s *scribe) lacksRecord(id content.ID) (bool, error) {
	c, err := local.Copy(s.store, id)
	beingNamedHere := c.Via == meshcache.Published && c.Pinned
	if err != nil || c.Class == 0 || beingNamedHere {
		return false, err
	}
	stored, err := s.store.RecordsOf(id)
	if err != nil || len(stored) == 0 {
		return err == nil, err
	}
	// A stream's record is signed again when its size is known.
	r, _ := Signed(stored[0].Body).Decode() // a damaged record has no unknown size
	return c.Complete && r.Size == content.UnknownSize, nil
}

// ask returns the records that stand for some files, by key. A URL's record lies at its
// file's keeper. A name's may lie anywhere on the ring, so the rest are asked of all.
func (s *scribe) ask(ctx context.Context, files []content.ID, silent *silence) map[string]opened {
	_, ring := s.view.current()
	all := &answers{wanted: map[content.ID]bool{}, records: map[string]opened{}}
	ofKeepers := map[sublayer.RouterID][]content.ID{}
	for _, id := range files {
		all.wanted[id] = true
		keeper := ring.Winners(id.Position(), 1)[0].ID
		ofKeepers[keeper] = append(ofKeepers[keeper], id)
	}
	s.askEach(ctx, ofKeepers, all, silent)

	settled := map[content.ID]bool{}
	for _, found := range all.records {
		// On a ring this small, every member has every record.
		if found.isWeb() || len(ring.members) <= Winners {
			settled[found.File] = true
		}
	}
	ofOthers := map[sublayer.RouterID][]content.ID{}
	for _, id := range files {
		for _, member := range ring.members {
			if !settled[id] && !ring.isKeeper(id.Position(), member.ID) {
				ofOthers[member.ID] = append(ofOthers[member.ID], id)
			}
		}
	}
	s.askEach(ctx, ofOthers, all, silent)
	return all.records
}

func (s *scribe) askEach(ctx context.Context, lists map[sublayer.RouterID][]content.ID, all *answers, silent *silence) {
	g := fanOut()
	for to, files := range lists {
		if silent.has(to) {
			continue
		}
		g.Go(func() error {
			shorts := make([]uint64, len(files))
			for i, id := range files {
				shorts[i] = id.Short()
			}
			for len(shorts) > 0 {
				page, err := trust.Call(ctx, s.caller, recordsOfCall, to, shorts)
				if err != nil {
					silent.note(to, err)
					return err
				}
				all.add(page.Records)
				shorts = shorts[min(max(page.Answered, 1), len(shorts)):]
			}
			return nil
		})
	}
	if err := g.Wait(); err != nil {
		s.log.Debug("a keeper gave no records for new copies", "error", err)
	}
}

func (s *scribe) keep(found opened) error {
	i := slices.IndexFunc(s.handlers, func(h recordHandler) bool { return strings.HasPrefix(found.Key, h.prefix) })
	if i < 0 {
		return nil
	}
	err := s.handlers[i].keep(found.signed)
	if errors.Is(err, meshcache.ErrNotHeld) || errors.Is(err, meshcache.ErrFull) {
		return nil // the copy has gone, or the disk takes no writes, which it reports itself
	}
	return err
}

// A silence is the routers that have not answered in one step, which asks them no more.
type silence struct {
	mu      sync.Mutex
	routers []sublayer.RouterID
}

// note passes over a router that has answered with an error, as one too old for the call does.
func (s *silence) note(id sublayer.RouterID, err error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if _, answered := errors.AsType[rpc.RemoteError](err); !answered {
		s.routers = append(s.routers, id)
	}
}

func (s *silence) has(id sublayer.RouterID) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Contains(s.routers, id)
}

func (s *silence) any() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return len(s.routers) > 0
}

// An opened record is one whose signature holds.
type opened struct {
	Record
	signed Signed
}

// answers gathers the records of some files from several keepers at once.
type answers struct {
	wanted map[content.ID]bool

	mu      sync.Mutex
	records map[string]opened
}

// add checks the signatures only of records that it takes, since three winners may
// send the same.
func (a *answers) add(page []Signed) {
	a.mu.Lock()
	defer a.mu.Unlock()
	for _, s := range page {
		r, err := s.Decode()
		if err != nil || !a.wanted[r.File] {
			continue
		}
		old, known := a.records[r.Key]
		hasRoom := len(a.records) < len(a.wanted)*maxRecordsOfFile
		isNews := known && r.Supersedes(&old.Record)
		isNew := !known && hasRoom
		if (isNews || isNew) && s.validFor(r.Key) {
			a.records[r.Key] = opened{r, s}
		}
	}
}
