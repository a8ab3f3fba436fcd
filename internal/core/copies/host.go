package copies

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/earshot-mesh/earshot/internal/api"
	"github.com/earshot-mesh/earshot/internal/base/lru"
	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/core/directory"
	"github.com/earshot-mesh/earshot/internal/core/local"
	"github.com/earshot-mesh/earshot/internal/core/pins"
	"github.com/earshot-mesh/earshot/internal/core/transfer"
	"github.com/earshot-mesh/earshot/meshcache"
	"github.com/earshot-mesh/earshot/sublayer"
)

const (
	// Pushed copies leave one part in ownShare of the pin quota free, for the router's own people.
	ownShare = 4
	// After each file, a Host rests for as long as the fetch took, up to maxRest.
	maxRest = time.Minute
	// A file that could not be fetched is declined for declineFor from its next offer, so
	// that the pusher goes on to another router.
	declineFor = time.Minute
	// maxKey is longer than any name's key, and bounds the queue's memory.
	maxKey = 600
)

var (
	errNoRoom   = errors.New("the pin quota has no room for it")
	errOutdated = errors.New("the name's record does not ask for it")
)

// A Host keeps the copies that other routers push to this one.
type Host struct {
	store   *meshcache.Store
	pins    *pins.Pins
	names   Names
	keepers Keepers
	due     *Due
	log     *slog.Logger

	added task.Signal

	mu      sync.Mutex
	waiting []offer                    // the first is being fetched
	taken   map[offer]bool             // the same, as a set
	failed  *lru.Map[offer, time.Time] // until when each is declined, or zero before its next offer
}

// NewHost returns a Host that answers offers, and must then be Run.
func NewHost(c Config) *Host {
	h := &Host{
		store: c.Store, pins: c.Pins, names: c.Names, keepers: c.Keepers, due: c.Due, log: c.Log,
		added: task.NewSignal(), taken: map[offer]bool{}, failed: lru.New[offer, time.Time](maxWaiting),
	}
	pushCall.Handle(c.Endpoint, h.onPush)
	return h
}

func (h *Host) onPush(_ context.Context, _ sublayer.RouterID, offers []offer) (r reply, _ error) {
	if h.store.Usage().PinQuota == 0 {
		return r, nil
	}
	for _, o := range offers[:min(len(offers), offersPerCall)] {
		r.Answers = append(r.Answers, h.answer(o, time.Now()))
	}
	return r, nil
}

func (h *Host) answer(o offer, now time.Time) answer {
	has, err := h.holds(o)
	if err != nil || len(o.Key) > maxKey {
		return declined // the Store reports a disk in trouble
	}
	if has {
		return held
	}
	noRoom := h.checkRoom(o)

	h.mu.Lock()
	defer h.mu.Unlock()
	until, hasFailed := h.failed.Get(o)
	switch {
	case h.taken[o]:
		return coming
	case hasFailed && until.IsZero():
		h.failed.Put(o, now.Add(declineFor), 1)
		return declined
	case now.Before(until) || noRoom != nil:
		return declined
	}
	// With a full queue the answer is the same, and the pusher's next offer finds room.
	if len(h.taken) < maxWaiting {
		h.taken[o] = true
		h.waiting = append(h.waiting, o)
		h.added.Notify()
	}
	return coming
}

// holds reports whether the whole file is pinned here for the offer's name.
func (h *Host) holds(o offer) (bool, error) {
	c, err := local.Copy(h.store, o.File)
	if err != nil || !c.Complete || !c.Pinned {
		return false, err
	}
	if file, pushed := h.pins.Pushed(o.Key); pushed && file == o.File {
		return true, nil
	}
	stored, err := local.Record(h.store, o.Key)
	return stored.Own && stored.File == o.File, err
}

func (h *Host) checkRoom(o offer) error {
	c, err := local.Copy(h.store, o.File)
	if err != nil {
		return err
	}
	u := h.store.Usage()
	needsNone := c.Pinned && c.Complete
	fits := needsNone || o.Size <= u.PinQuota-u.PinQuota/ownShare-u.Pinned
	if !fits || u.Trouble != "" || !h.pins.HasRoomForPushed(o.Key) {
		return errNoRoom
	}
	return nil
}

// Run fetches the files that were taken, until ctx ends.
func (h *Host) Run(ctx context.Context) error {
	for ctx.Err() == nil {
		o, waits := h.first()
		if !waits {
			select {
			case <-ctx.Done():
			case <-h.added:
			}
			continue
		}
		began := time.Now()
		err := h.fetch(ctx, o)
		if err != nil && ctx.Err() == nil {
			h.log.Debug("did not keep a pushed copy", "key", o.Key, "error", err)
		}
		h.finish(o, err)
		_ = task.Sleep(ctx, min(time.Since(began), maxRest)) // the loop sees that ctx has ended
	}
	return nil
}

func (h *Host) first() (o offer, waits bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if len(h.waiting) == 0 {
		return o, false
	}
	return h.waiting[0], true
}

func (h *Host) finish(o offer, err error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	h.waiting = h.waiting[1:]
	delete(h.taken, o)
	h.failed.Delete(o)
	if err != nil {
		h.failed.Put(o, time.Time{}, 1)
	}
}

// fetch pins an offer's file and stores its record, if that record stands.
func (h *Host) fetch(ctx context.Context, o offer) error {
	s, err := h.names.Standing(ctx, o.Key)
	if err != nil {
		return err
	}
	r, _ := s.Decode() // with no record, it asks for no copies
	if !asksForCopies(s) || r.File != o.File || r.Size != o.Size {
		return errOutdated
	}
	if err := h.checkRoom(o); err != nil {
		return err
	}
	// With the keeper's answer in the hint, the fetch is not counted as a request.
	info, err := h.keepers.Describe(ctx, o.File)
	if err != nil && !errors.Is(err, directory.ErrUnknown) {
		return err
	}
	hold, err := h.pins.Fetch(ctx, o.File, &transfer.Hint{Size: r.Size, Router: r.Entry().Signer, Info: &info})
	if err != nil {
		return err
	}
	// The record comes first, so that the pin's sync makes it durable too.
	err = h.names.KeepRecord(s)
	if err == nil {
		err = hold.KeepPushed(o.Key)
	}
	// The name may have changed meanwhile, or a lost holder have come back. A file for all
	// routers is looked at only if it has changed, or each would offer it to all the others.
	stored, unreadable := local.Record(h.store, o.Key)
	if api.CopyCount(r.Copies) != api.AllCopies || stored.File != o.File {
		h.due.Add(o.Key)
	}
	return errors.Join(err, unreadable, hold.Release())
}
