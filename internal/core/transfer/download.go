package transfer

import (
	"context"
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A lead is where a download starts.
type lead struct {
	info directory.Info
	// fallback is a router to try after the holders.
	fallback sublayer.RouterID
	// root is the provider of the crowd that the download is part of, if any.
	root sublayer.RouterID
	// depth is how far from that provider the router is whose want was merged.
	depth int
	// relaying is set if it is for others, and decided if it is an adoption.
	relaying bool
	decided  *meshcache.Decision
}

// A download fetches one file for all of this router's readers of it.
type download struct {
	*Engine
	file content.ID
	wake chan struct{}
	// Its goroutine's own. Spoilt counts the bad chunks since the last sound one.
	saver  saver
	spoilt int
	// drawing ends with the download.
	drawing context.Context

	// Guarded by the Engine's lock.
	lead
	size    int64
	source  *source
	held    meshcache.Copy
	windows map[*Reader]window
	holds   int // those who keep it going with no window yet
	slots   map[uint32]*slot
	changed chan struct{} // closed when readers should look again
	err     error

	offered *meshcache.Offer // by the first segment
	chosen  bool

	lanes     []*lane
	routed    *routing.Map // on which the lanes' routes were last seen
	strikes   map[sublayer.RouterID]int
	absent    absence // since the last sound chunk
	direct    int     // the chunks to fetch before trusting a crowd again
	alone     bool    // there is nobody to ask
	refreshed bool    // the holders are new since a provider failed

	progress, reassured time.Time
}

// A slot is a chunk that a download has asked for, or has ready for its readers.
type slot struct {
	*piece
	ready bool
	// aired is set once the neighbour that owes it has sent it to another.
	aired bool
	// drawing and err are of a call to the source.
	drawing bool
	err     error
}

// join returns the download of a file, starting one if need be. The caller holds
// the lock.
func (e *Engine) join(id content.ID, size int64, l lead) (*download, error) {
	if d := e.downloads[id.Short()]; d != nil {
		if d.file != id {
			return nil, fmt.Errorf("%w: a file with a like id is being fetched; try again", ErrUnavailable)
		}
		if !l.relaying {
			e.stats.Shared++
		}
		return d, nil
	}
	d := &download{
		Engine: e, file: id, lead: l, size: size, progress: time.Now(),
		wake: make(chan struct{}, 1), changed: make(chan struct{}),
		windows: map[*Reader]window{}, slots: map[uint32]*slot{}, strikes: map[sublayer.RouterID]int{},
	}
	if !e.start(d.run) {
		return nil, errStopping
	}
	e.downloads[id.Short()] = d
	e.updateIgnored()
	if !l.relaying {
		e.stats.Downloads++
	}
	return d, nil
}

func (d *download) run() {
	var cancel context.CancelFunc
	d.drawing, cancel = context.WithCancel(d.ctx)
	defer cancel()
	defer d.stopSaving()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		d.decideOnce()
		d.accept()
		held, _ := d.Store.Get(d.file) // with no copy, it has no chunks
		m := d.Trust.Avoiding(d.Map())
		next, wait := d.step(held, m, time.Now())
		if next == finished {
			return
		}
		if next == lookAgain {
			d.refresh()
			continue
		}
		timer.Reset(wait)
		select {
		case <-d.wake:
		case <-timer.C:
		case <-m.Outdated():
		case <-d.ctx.Done():
		}
	}
}

// refresh asks the keeper again, since the holders that it named have failed. It
// waits longer as bad chunks mount up, since each took as much air as a sound one.
func (d *download) refresh() {
	select {
	case <-time.After(retryPause * time.Duration(max(d.spoilt-spoiltFree, 1))):
	case <-d.ctx.Done():
	}
	info, err := d.Directory.Describe(d.ctx, d.file, d.failedHolders()...)
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.refreshed = true; err == nil {
		d.info.Holders = info.Holders
	}
}

type next int

const (
	carryOn next = iota
	lookAgain
	finished
)

// step asks for what the readers lack, and wakes them. It returns what to do
// next, and how soon at the latest.
func (d *download) step(held meshcache.Copy, m *routing.Map, now time.Time) (next, time.Duration) {
	d.mu.Lock()
	defer d.mu.Unlock()
	close(d.changed)
	d.changed, d.held, d.source = make(chan struct{}), held, d.sources[d.file]

	d.dropLanes(m, now)
	unasked, waiting := d.plan(now)
	if !waiting {
		d.progress = now
	} else if d.source != nil {
		d.reassured, d.alone = now, false
	}
	if d.err = d.overdue(m, now); d.err != nil || len(d.windows) == 0 && d.holds == 0 {
		d.end(now)
		return finished, 0
	}
	switch {
	case len(unasked) == 0:
	case d.source != nil:
		d.draw(unasked)
	case !d.addLanes(m, now):
		return lookAgain, 0
	default:
		d.ask(unasked, now)
	}
	if d.mend(now) {
		return carryOn, repairAfter / 2
	}
	return carryOn, stallAfter / 4
}

func (d *download) overdue(m *routing.Map, now time.Time) error {
	switch idle := now.Sub(d.progress); {
	case d.ctx.Err() != nil:
		return errStopping
	case d.alone && idle > giveUpAlone:
		return fmt.Errorf("%w: no router that holds it can be reached", ErrUnavailable)
	case idle > retryPause && !d.alone && d.hopeless(m):
		return fmt.Errorf("%w: the routers that are said to hold it do not", ErrUnavailable)
	case idle > giveUpWaiting, idle > giveUpAfter && now.Sub(d.reassured) > giveUpAfter:
		return fmt.Errorf("%w: its holders have sent no sound chunk for %v", ErrUnavailable, idle.Round(time.Second))
	}
	return nil
}

func (d *download) end(now time.Time) {
	if d.err != nil {
		d.stats.Failed++
		d.Log.Debug("a download failed", "file", d.file, "error", d.err)
	}
	for _, s := range d.slots {
		d.pieces.unpin(s.piece, now)
	}
	delete(d.downloads, d.file.Short())
}
