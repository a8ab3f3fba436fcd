package transfer

import (
	"fmt"
	"time"

	"github.com/earshot-mesh/earshot/internal/content"
	"github.com/earshot-mesh/earshot/internal/directory"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/routing"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A lead is where a download starts.
type lead struct {
	info directory.Info
	// fallback is a router to try after the holders.
	fallback sublayer.RouterID
}

// A download fetches one file for all of this router's readers of it.
type download struct {
	*Engine
	file content.ID
	wake chan struct{}
	fill *meshcache.Fill // its goroutine's own

	// Guarded by the Engine's lock.
	lead
	size    int64
	windows map[*Reader]window
	slots   map[uint32]*slot
	changed chan struct{} // closed when readers should look again
	err     error

	offered    *meshcache.Offer // by the first segment
	considered bool

	lanes     []*lane
	routed    *routing.Map // on which the lanes' routes were last seen
	strikes   map[sublayer.RouterID]int
	alone     bool // there is nobody to ask
	refreshed bool // the holders are new since a provider failed

	progress, reassured time.Time
}

// A slot is a chunk that a download has asked for, or has ready for its readers.
type slot struct {
	*piece
	ready bool
}

// join returns the download of a file, starting one if need be. The caller holds
// the lock.
func (e *Engine) join(id content.ID, size int64, l lead) (*download, error) {
	if d := e.downloads[id.Short()]; d != nil {
		if d.file != id {
			return nil, fmt.Errorf("%w: a file with a like id is being fetched; try again", ErrUnavailable)
		}
		e.stats.Shared++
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
	e.stats.Downloads++
	return d, nil
}

// hear notes a segment that has come all the way.
func (d *download) hear(f *sublayer.Frame, now time.Time) {
	if l := d.laneOf(f.Segment.Chunk); l != nil {
		l.heard = now
	}
	if d.offered == nil && !f.Segment.Repair {
		o := d.offer(f, d.file, d.holders(), meshcache.Requested)
		if d.size > 0 {
			o.Size = d.size
		}
		d.offered = &o
		signal(d.wake)
	}
}

func (d *download) run() {
	defer func() {
		if d.fill != nil {
			d.fill.Close()
		}
	}()
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		d.decideOnce()
		d.accept()
		held, _ := d.Store.Get(d.file) // with no copy, it has no chunks
		m := d.Map()
		next := d.step(&held, m, time.Now())
		if next == finished {
			return
		}
		if next == lookAgain {
			d.refresh()
			continue
		}
		timer.Reset(stallAfter / 4)
		select {
		case <-d.wake:
		case <-timer.C:
		case <-m.Outdated():
		case <-d.ctx.Done():
		}
	}
}

// decideOnce asks the Policy whether this router keeps what it downloads.
func (d *download) decideOnce() {
	d.mu.Lock()
	o := d.offered
	due := o != nil && !d.considered
	d.considered = o != nil
	d.mu.Unlock()
	if due {
		d.fill = d.admit(*o, d.consider(*o))
	}
}

// refresh asks the keeper again, since the holders that it named have failed.
func (d *download) refresh() {
	select {
	case <-time.After(retryPause):
	case <-d.ctx.Done():
	}
	info, err := d.Directory.Describe(d.ctx, d.file)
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

// step asks for what the readers lack, and wakes them.
func (d *download) step(held *meshcache.Copy, m *routing.Map, now time.Time) next {
	d.mu.Lock()
	defer d.mu.Unlock()
	close(d.changed)
	d.changed = make(chan struct{})

	d.dropLanes(m, now)
	unasked, waiting := d.plan(held, now)
	if !waiting {
		d.progress = now
	}
	if d.err = d.overdue(now); d.err != nil || len(d.windows) == 0 {
		d.end(now)
		return finished
	}
	if len(unasked) > 0 {
		if !d.addLanes(m, now) {
			return lookAgain
		}
		d.ask(unasked, now)
	}
	return carryOn
}

func (d *download) overdue(now time.Time) error {
	switch idle := now.Sub(d.progress); {
	case d.ctx.Err() != nil:
		return errStopping
	case d.alone && idle > giveUpAlone:
		return fmt.Errorf("%w: no router that holds it can be reached", ErrUnavailable)
	case idle > giveUpWaiting, idle > giveUpAfter && now.Sub(d.reassured) > giveUpAfter:
		return fmt.Errorf("%w: its holders have sent no sound chunk for %v", ErrUnavailable, idle.Round(time.Second))
	}
	return nil
}

func (d *download) end(now time.Time) {
	if d.err != nil {
		d.stats.Failed++
	}
	for _, s := range d.slots {
		d.pieces.unpin(s.piece, now)
	}
	delete(d.downloads, d.file.Short())
}
