package download

import (
	"context"
	"io"
	"maps"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/admission"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer/fetch"
	"github.com/earshot-mesh/earshot/internal/core/transfer/piece"
	"github.com/earshot-mesh/earshot/internal/core/transfer/save"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

// A download drives one fetch.Download.
type download struct {
	config  *Config
	table   *table
	file    content.ID
	options Options
	wake    task.Signal
	// producing is the context of calls to the source. It ends with the download.
	producing     context.Context
	stopProducing context.CancelFunc

	// Only run touches these. The copy is nil until the policy has been asked, and
	// early has the blocks that were found in memory before then.
	copy  *save.Pending
	early map[uint32]content.Block

	// The table's lock guards the rest.
	machine *fetch.Download
	// blocks has the chunks whose pieces are reserved, with nil until one is valid.
	blocks map[uint32]content.Block
	held   meshcache.Copy
	source *Source
	offer  *meshcache.Offer // made when the first bytes are on their way
	err    error
	// changed is closed and replaced when readers should look again.
	changed chan struct{}
}

// slowWork is the actions that wait, and so are left to run, outside the lock.
type slowWork struct {
	verify []uint32
	lookUp *fetch.LookUp
	sleep  time.Duration
	ended  bool
}

func newDownload(c *Config, t *table, id content.ID, size int64, o Options) *download {
	d := &download{
		config: c, table: t, file: id, options: o,
		wake: task.NewSignal(), early: map[uint32]content.Block{}, blocks: map[uint32]content.Block{}, changed: make(chan struct{}),
		machine: fetch.New(fetch.Config{
			File: id, Size: size, Info: o.Info, Fallback: o.Fallback, Root: o.Root,
			Listening: c.Listening, Mesh: c.Mesh, Pieces: c.Pieces,
		}, time.Now()),
	}
	d.producing, d.stopProducing = context.WithCancel(c.Tasks.Context())
	return d
}

func (d *download) run(ctx context.Context) {
	defer d.stopProducing()
	defer d.closeCopy(ctx)
	timer := time.NewTimer(0)
	defer timer.Stop()
	for {
		// Saving comes before asking for more. So a slow disk slows the download,
		// and does not fill the memory.
		d.beginCopy(ctx)
		for _, chunk := range d.lockAndHandle(fetch.Assembled{}).verify {
			d.verify(ctx, chunk)
		}
		outdated := d.config.Map().Outdated()
		switch work := d.tick(ctx); {
		case work.ended:
			return
		case work.lookUp != nil:
			d.lookUp(ctx, *work.lookUp)
		default:
			timer.Reset(work.sleep)
			select {
			case <-d.wake:
			case <-timer.C:
			case <-outdated:
			case <-ctx.Done():
			}
		}
	}
}

// beginCopy asks the policy, once there is an offer to put to it.
func (d *download) beginCopy(ctx context.Context) {
	d.table.Lock()
	offer := d.offer
	d.table.Unlock()
	if offer == nil || d.copy != nil {
		return
	}
	decision := d.options.Decision
	if decision == nil {
		decision = new(d.config.Admission.Consider(*offer))
	}
	d.copy = d.config.Writer.BeginSoon(ctx, *offer, *decision)
	for _, chunk := range slices.Sorted(maps.Keys(d.early)) {
		d.copy.Put(chunk, d.early[chunk])
	}
	d.early = nil
}

func (d *download) closeCopy(ctx context.Context) {
	// If all came from memory, no segment has made an offer. A partial copy needs none.
	d.table.Lock()
	if d.offer == nil && len(d.early) > 0 && d.held.Class != 0 {
		d.offer = new(admission.OfferOf(d.file, d.machine.Info(), d.config.Map()))
	}
	d.table.Unlock()
	d.beginCopy(ctx)
	if d.copy != nil {
		d.copy.Close()
	}
}

func (d *download) verify(ctx context.Context, chunk uint32) {
	b := d.config.Pieces.Block(d.file, chunk)
	if b == nil {
		d.lockAndHandle(fetch.Corrupt{Chunk: chunk})
		return
	}
	d.beginCopy(ctx)
	if d.copy != nil {
		d.copy.Put(chunk, b)
	} else if len(d.early) < piece.MaxLoose {
		d.early[chunk] = b
	}
	d.table.Lock()
	defer d.table.Unlock()
	d.blocks[chunk] = b
	d.handle(time.Now(), fetch.Valid{Chunk: chunk, FileSize: b.FileSize(chunk)})
	if hops := d.config.Pieces.State(d.piece(chunk)).Hops; hops > 0 {
		d.table.stats.Chunks++
		d.table.stats.Hops += uint64(hops)
	}
}

// tick lets the machine ask for what is missing, and wakes the readers.
func (d *download) tick(ctx context.Context) slowWork {
	held, err := local.Copy(d.config.Store, d.file)
	if err != nil {
		d.config.Disk.Warn("cannot look for a copy; asking the mesh", d.file, err)
	}
	d.table.Lock()
	defer d.table.Unlock()
	close(d.changed)
	d.changed, d.held, d.source = make(chan struct{}), held, d.config.Sources.Get(d.file)
	if ctx.Err() != nil {
		return d.handle(time.Now(), fetch.Abort{Err: ErrStopping})
	}
	return d.handle(time.Now(), fetch.Tick{Held: held.Has, Source: d.source != nil})
}

func (d *download) lookUp(ctx context.Context, a fetch.LookUp) {
	if task.Sleep(ctx, a.After) == nil {
		info, err := d.config.Describe(ctx, d.file, a.Failed...)
		d.lockAndHandle(fetch.Holders{Holders: info.Holders, Known: err == nil})
	}
}

// onSegment needs the lock. It reports whether the chunk is worth collecting.
func (d *download) onSegment(f *sublayer.Frame, overheard bool, now time.Time) (useful bool) {
	s := &f.Segment
	d.handle(now, fetch.Segment{Chunk: s.Chunk, From: f.Transmitter(), Overheard: overheard, Repair: s.Repair, Long: s.Long})
	if d.offer == nil && !s.Repair {
		d.makeOffer(f)
	}
	return d.machine.CouldUse(s.Chunk)
}

func (d *download) makeOffer(f *sublayer.Frame) {
	p := admission.Passing{File: d.file, Via: meshcache.Requested, Holders: d.machine.OtherHolders(), Web: d.options.Info.Web}
	if d.options.ForOthers {
		p.Via = meshcache.Relayed
	}
	d.offer = new(p.Offer(f, d.config.Map()))
	if size := d.machine.Size(); size > 0 {
		d.offer.Size = size // the header's is rounded up
	}
	d.wake.Notify()
}

func (d *download) lockAndHandle(e fetch.Event) slowWork {
	d.table.Lock()
	defer d.table.Unlock()
	return d.handle(time.Now(), e)
}

// handle gives the machine an event, and carries out the actions that do not wait.
// It needs the lock.
func (d *download) handle(now time.Time, e fetch.Event) (work slowWork) {
	c := d.config
	for _, action := range d.machine.Handle(now, e) {
		switch a := action.(type) {
		case fetch.Send:
			d.send(a)
		case fetch.LookUp:
			work.lookUp = &a
		case fetch.Produce:
			d.produce(a.Chunk)
		case fetch.Verify:
			work.verify = append(work.verify, a.Chunk)
		case fetch.Reserve:
			d.blocks[a.Chunk] = nil
			c.Pieces.Reserve(d.piece(a.Chunk))
		case fetch.Release:
			delete(d.blocks, a.Chunk)
			c.Pieces.Release(d.piece(a.Chunk), now)
		case fetch.Discard:
			delete(d.blocks, a.Chunk)
			c.Pieces.Discard(d.piece(a.Chunk))
		case fetch.Restart:
			c.Pieces.Restart(d.piece(a.Chunk))
		case fetch.Rate:
			rate(c.Scores, a)
		case fetch.Switch:
			d.table.stats.Switches++
			c.Log.Debug("gave up a provider", "file", d.file, "route", a.Route, "why", a.Reason)
		case fetch.Wake:
			work.sleep = a.After
			if a.After == 0 {
				d.wake.Notify()
			}
		case fetch.End:
			work.ended = true
			d.end(a.Err, now)
		}
	}
	return work
}

func (d *download) send(a fetch.Send) {
	// Until it was reserved a moment ago, another transfer could still push a piece out.
	// A want that left out the lost segments would never be answered in full.
	for i, n := range a.Message.Needs {
		state := d.config.Pieces.State(d.piece(n.Chunk))
		a.Message.Needs[i].Have, a.Message.Needs[i].Long = state.Have, state.Long
	}
	if a.First {
		d.config.FirstWant(&a.Message)
	}
	d.config.Send(a.Route, &a.Message)
}

func rate(scores Scores, a fetch.Rate) {
	switch a.Outcome {
	case fetch.Delivered:
		scores.Delivered(a.Route)
	case fetch.SentCorrupt:
		scores.Corrupt(a.Route)
	case fetch.Stalled:
		scores.Stalled(a.Route)
	}
}

// produce needs the lock, and calls the source in the background.
func (d *download) produce(chunk uint32) {
	source := d.source
	if d.offer == nil {
		d.offer = new(admission.OfferOf(d.file, source.Info, d.config.Map()))
		d.offer.Origin = true
		d.wake.Notify()
	}
	d.config.Tasks.Go(func(context.Context) {
		b, err := source.Block(d.producing, chunk)
		if err == nil {
			d.config.Pieces.Fill(d.file, chunk, b, time.Now())
		}
		d.lockAndHandle(fetch.Produced{Chunk: chunk, Err: err})
	})
}

// end needs the lock. The valid blocks stay, for readers that have yet to take them.
func (d *download) end(err error, now time.Time) {
	d.err = err
	if err != nil {
		d.table.stats.Failed++
		d.config.Log.Debug("a download failed", "file", d.file, "error", err)
	}
	for chunk := range d.blocks {
		d.config.Pieces.Release(d.piece(chunk), now)
	}
	delete(d.table.all, d.file.Short())
}

func (d *download) piece(chunk uint32) piece.ID { return piece.ID{File: d.file.Short(), Chunk: chunk} }

// A glance is what a download has for a reader just now.
type glance struct {
	block   content.Block   // if it is in memory
	stored  bool            // if it is on disk
	changed <-chan struct{} // closed when it is worth looking again
}

// look moves a reader's window, and looks for the chunk at its start.
func (d *download) look(reader fetch.ReaderID, w fetch.Window) (glance, error) {
	d.table.Lock()
	defer d.table.Unlock()
	d.handle(time.Now(), fetch.Read{Reader: reader, Window: w})
	switch chunk := w.Next; {
	case d.blocks[chunk] != nil:
		return glance{block: d.blocks[chunk]}, nil
	case d.machine.Err(chunk) != nil:
		return glance{}, d.machine.Err(chunk)
	case chunk >= content.Chunks(d.machine.Size()):
		return glance{}, io.EOF
	}
	return glance{stored: d.held.Has(w.Next), changed: d.changed}, d.err
}
