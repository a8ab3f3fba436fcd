package vault

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"github.com/earshot-mesh/earshot/internal/base/task"
	"github.com/earshot-mesh/earshot/internal/service/vault/channel"
	"github.com/earshot-mesh/earshot/internal/service/vault/share"
	"github.com/earshot-mesh/earshot/internal/service/vault/steward"
	"github.com/earshot-mesh/earshot/sublayer"
)

// maxStewarded is the most files of which one router is the steward.
const maxStewarded = 4096

// A stewardship is this router's work as a steward. It passes holders' reports and
// readers' questions to each steward.File, and sends the orders that come back.
type stewardship struct {
	network *network
	period  time.Duration
	log     *slog.Logger
	due     *worklist // the files to review

	mu sync.Mutex
	// files are those of which this router is, or lately was, the steward.
	files map[share.ID]*steward.File
}

func newStewardship(n *network, period time.Duration, log *slog.Logger) *stewardship {
	return &stewardship{network: n, period: period, log: log, due: newWorklist(), files: map[share.ID]*steward.File{}}
}

func (s *stewardship) listen(c *channel.Channel) {
	locateCall.Handle(c, s.onLocate)
	reportCall.Handle(c, noReply(s.onReport))
}

func (s *stewardship) ids() []share.ID {
	s.mu.Lock()
	defer s.mu.Unlock()
	return slices.Collect(maps.Keys(s.files))
}

// with runs do on a file, if it is known, and forgets a file that has no holder left.
func (s *stewardship) with(id share.ID, do func(*steward.File)) {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.files[id]
	if f == nil {
		return
	}
	do(f)
	if f.Empty() {
		delete(s.files, id)
	}
}

func (s *stewardship) onLocate(_ context.Context, from sublayer.RouterID, r locateRequest) (l steward.Location, _ error) {
	var reader *sublayer.RouterID
	if r.Count {
		reader = &from
	}
	s.with(r.File, func(f *steward.File) {
		if r.Done {
			f.Turn.End(r.Turn)
			return
		}
		l.Busy = r.Turn != 0 && !f.Turn.Take(r.Turn, time.Now())
		if !l.Busy {
			l = f.Locate(s.network.currentMap(), reader, time.Now())
		}
	})
	return l, nil
}

// onReport takes reports even if this router is not their steward, since its map
// may be the one that lags.
func (s *stewardship) onReport(_ context.Context, from sublayer.RouterID, report []steward.Holdings) (err error) {
	for _, h := range report {
		err = errors.Join(err, s.note(from, h))
	}
	return err
}

func (s *stewardship) note(from sublayer.RouterID, h steward.Holdings) error {
	s.mu.Lock()
	defer s.mu.Unlock()
	f := s.files[h.File]
	if f == nil {
		if len(s.files) >= maxStewarded {
			return fmt.Errorf("it is already the steward of %d files", maxStewarded)
		}
		f = steward.NewFile(h.File, s.period, time.Now())
	}
	if err := f.Report(from, h, time.Now()); err != nil {
		s.log.Debug("a holder's report is not valid", "router", from, "error", err)
		return nil // an error would only have the holder send it again
	}
	s.files[h.File] = f
	s.due.add(h.File)
	return nil
}

// reviewAll has every file looked at soon.
func (s *stewardship) reviewAll() { s.due.addAll(s.ids()) }

// run reviews every file each period, and any one whenever there is news of it.
func (s *stewardship) run(ctx context.Context) {
	tick := time.NewTicker(s.period)
	defer tick.Stop()
	for {
		select {
		case <-ctx.Done():
			return
		case <-tick.C:
			s.reviewAll()
		case <-s.due.ready():
		}
		var g errgroup.Group
		g.SetLimit(atOnce)
		for _, id := range s.due.take() {
			g.Go(func() error {
				return together(s.decide(id), func(_ int, o steward.Order) error { return s.send(ctx, id, o) }).joined()
			})
		}
		if err := g.Wait(); err != nil {
			s.log.Debug("a holder did not follow an order", "error", err)
		}
		if task.Sleep(ctx, batchFor) != nil {
			return
		}
	}
}

func (s *stewardship) decide(id share.ID) (orders []steward.Order) {
	view := s.network.view()
	s.with(id, func(f *steward.File) {
		if current, _ := steward.Of(id, view.members); current.ID == view.Map.Self() {
			orders = f.Decide(view.View, time.Now())
		} else {
			f.Resign(time.Now())
		}
	})
	return orders
}

// send turns an order into a call.
func (s *stewardship) send(ctx context.Context, id share.ID, o steward.Order) (err error) {
	switch o.Verb {
	case steward.Survey:
		var h steward.Holdings
		h, err = call(ctx, s.network, callTimeout, surveyCall, o.To, id)
		if err == nil && h.File == id {
			// The file is not put up for review, or a holder that gives a wrong epoch
			// would be asked without end.
			s.with(id, func(f *steward.File) { err = f.Report(o.To, h, time.Now()) })
		}
	case steward.Commit:
		_, err = call(ctx, s.network, callTimeout, commitCall, o.To, versionOf(o.Manifest))
	case steward.Drop:
		_, err = call(ctx, s.network, callTimeout, dropCall, o.To, dropRequest{versionOf(o.Manifest), o.Holders})
	case steward.Remove:
		_, err = call(ctx, s.network, callTimeout, removeCall, o.To, shareRequest{File: id, Manifest: o.Manifest.Signed})
	case steward.Fetch:
		_, err = call(ctx, s.network, callTimeout, fetchCall, o.To, shareRequest{id, o.Manifest.Signed, o.Index, o.Holders})
		if err != nil {
			s.with(id, func(f *steward.File) { f.Refused(o.To, time.Now()) })
		}
	}
	return err
}
