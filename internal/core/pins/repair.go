package pins

import (
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"time"

	"github.com/earshot-mesh/earshot/internal/base/content"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// maxRepairRun is how many chunks are asked for at a time.
	maxRepairRun = 256
	// A pinned file that the mesh cannot make whole is tried ever less often.
	minRepairPause, maxRepairPause = 10 * time.Second, time.Hour
)

// A Describer says who holds a file, and does not count that as a request.
type Describer interface {
	Describe(ctx context.Context, id content.ID, except ...sublayer.RouterID) (directory.Info, error)
}

// A Repairer fetches from other routers the chunks that pinned copies lack.
type Repairer struct {
	pins    *Pins
	store   *meshcache.Store
	files   Opener
	keepers Describer
	self    sublayer.RouterID
	log     *slog.Logger

	// These belong to the one goroutine that calls RepairIfDue.
	damaged    int64 // the Store's count of damaged chunks, at the last try
	pause      time.Duration
	due        time.Time
	reconciled bool
}

// NewRepairer returns a Repairer for the router self.
func NewRepairer(p *Pins, store *meshcache.Store, files Opener, keepers Describer, self sublayer.RouterID, log *slog.Logger) *Repairer {
	return &Repairer{
		pins: p, store: store, files: files, keepers: keepers, self: self, log: log,
		pause: minRepairPause, due: time.Now().Add(minRepairPause),
	}
}

// RepairIfDue tries to repair every pinned copy, if there is new damage or the pause
// since the last try is over. One goroutine should call it every few seconds.
func (rp *Repairer) RepairIfDue(ctx context.Context) {
	u := rp.store.Usage()
	if !rp.reconciled && u.Trouble == "" {
		rp.reconciled = true
		if err := rp.pins.reconcile(ctx); err != nil {
			rp.log.Warn("a pin's copy is not pinned; run earshot check", "error", err)
		}
	}
	switch {
	case u.Trouble != "":
		return
	case u.Damaged != rp.damaged:
		rp.damaged, rp.pause = u.Damaged, minRepairPause
	case time.Now().Before(rp.due):
		return
	}
	if err := rp.repairAll(ctx); err != nil && ctx.Err() == nil {
		rp.log.Warn("a pinned file lacks chunks that the mesh did not give", "error", err)
	}
	rp.pause = min(2*rp.pause, maxRepairPause)
	rp.due = time.Now().Add(rp.pause)
}

// RepairFaults tries to repair the pinned files that a check found at fault, and notes
// in each Fault how that went.
func (rp *Repairer) RepairFaults(ctx context.Context, faults []meshcache.Fault) error {
	for i := range faults {
		if err := rp.repairFault(ctx, &faults[i]); err != nil {
			return err
		}
	}
	return nil
}

// repairFault returns only the disk's errors. The mesh's go into the Fault.
func (rp *Repairer) repairFault(ctx context.Context, f *meshcache.Fault) error {
	c, err := local.Copy(rp.store, f.File)
	if err != nil {
		return err
	}
	wanted, err := rp.pins.hasReason(f.File)
	if err != nil {
		return err
	}
	var failure error
	switch {
	case !c.Pinned && !wanted:
		return nil // it is a cached copy, or the fault is no file's
	case !c.Pinned:
		failure = rp.fetchAgain(ctx, f.File)
	case !c.Complete:
		failure = rp.repair(ctx, c)
	}
	if failure != nil {
		f.Problem += ", and " + failure.Error()
	}
	c, err = local.Copy(rp.store, f.File)
	f.Mended = c.Pinned && c.Complete && rp.store.Sync() == nil
	return err
}

// fetchAgain gives a pinned copy to a file that has a reason for one, but has lost it.
func (rp *Repairer) fetchAgain(ctx context.Context, id content.ID) error {
	hold, err := rp.pins.Fetch(ctx, id, nil)
	if err != nil {
		return err
	}
	return hold.Release()
}

// repairAll returns the last failure.
func (rp *Repairer) repairAll(ctx context.Context) (failed error) {
	for after := (content.ID{}); ctx.Err() == nil; {
		copies, err := rp.store.Wanting(after)
		if err != nil || len(copies) == 0 {
			return errors.Join(err, failed)
		}
		for _, c := range copies {
			if err := rp.repair(ctx, c); err != nil {
				failed = fmt.Errorf("%v: %w", c.ID, err)
			}
			after = c.ID
		}
	}
	return ctx.Err()
}

// repair reads the chunks that a pinned copy lacks. That is enough, since a download
// resumes a partial copy. It counts no request for the file.
func (rp *Repairer) repair(ctx context.Context, c meshcache.Copy) error {
	info, err := rp.keepers.Describe(ctx, c.ID)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(info.Holders, func(h directory.Holder) bool { return h.Router != rp.self }) {
		return errors.New("no other router holds it")
	}
	r, err := rp.files.Open(ctx, c.ID, &transfer.Hint{Size: info.Size, Info: &info})
	if err != nil {
		return err
	}
	defer r.Close()
	// Between runs of chunks, the copy may be unpinned or deleted.
	for chunk := uint32(0); c.Pinned && chunk < content.Chunks(r.Size()); chunk++ {
		run := uint32(0)
		for run < maxRepairRun && !c.Has(chunk+run) {
			run++
		}
		if run == 0 {
			continue
		}
		if err := readChunks(r, chunk, run); err != nil {
			return err
		}
		chunk += run - 1
		c, err = local.Copy(rp.store, c.ID)
		if err != nil {
			return err
		}
	}
	return nil
}

func readChunks(r *transfer.Reader, first, count uint32) error {
	length := int64(count) * content.ChunkSize
	_, err := r.Seek(int64(first)*content.ChunkSize, io.SeekStart)
	if err == nil {
		err = r.Expect(length)
	}
	if err == nil {
		_, err = r.CopyN(io.Discard, length)
	}
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}
